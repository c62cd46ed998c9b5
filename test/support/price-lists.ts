// Four vendors' published prices.
const counter = (label, included, pricing) => ({ label, unit: 'requests', included, ...pricing })

export const PRICE_LISTS = {
  tigris: {
    label: 'Tigris',
    monthlyCents: 0,
    scope: 'organization',
    meters: {
      storage: { label: 'Storage', unit: 'GB', kind: 'gauge', included: 5, price: { cents: 2, per: 1 } },
      classA: counter('Class A', 10_000, { price: { cents: 1, per: 2000 } }),
      classB: counter('Class B', 100_000, { price: { cents: 1, per: 20_000 } }),
    },
  },
  supabase: {
    label: 'Supabase Pro',
    monthlyCents: 2500,
    scope: 'organization',
    meters: { calls: counter('Calls', 2e6, { price: { cents: 200, per: 1e6, roundUp: true } }) },
  },
  sentry: {
    label: 'Sentry Team',
    monthlyCents: 0,
    meters: {
      errors: counter('Errors', 50_000, {
        tiers: [
          { upTo: 100_000, cents: 3625, per: 100_000 },
          { upTo: 500_000, cents: 2188, per: 100_000 },
          { cents: 1875, per: 100_000 },
        ],
      }),
    },
  },
  upstash: { label: 'Upstash', monthlyCents: 1000, readRegionCents: 500 },
}
