const meters = ({ calls, storage }, callPrice) => ({
  calls: { label: 'Calls', unit: 'calls', included: calls, ...callPrice },
  messages: { label: 'Messages', unit: 'messages', included: 500, price: { cents: 1, per: 7 } },
  storage: { label: 'Storage', unit: 'GB', kind: 'gauge', included: storage, price: { cents: 25, per: 1 } },
})

const unpriced = (priced) =>
  Object.fromEntries(Object.entries(priced).map(([name, { price: _price, ...meter }]) => [name, meter]))

export const FIRST_PLANS = {
  starter: {
    label: 'Starter',
    monthlyCents: 1000,
    prorateIncluded: true,
    meters: meters({ calls: 1000, storage: 20 }, { price: { cents: 5, per: 10 } }),
  },
  pro: {
    label: 'Pro',
    monthlyCents: 3100,
    readRegionCents: 500,
    trialDays: 7,
    meters: meters(
      { calls: 2000, storage: 20 },
      {
        tiers: [
          { upTo: 4000, cents: 1, per: 3 },
          { cents: 1, per: 7 },
        ],
      },
    ),
  },
  team: {
    label: 'Team',
    monthlyCents: 9900,
    scope: 'organization',
    prorateIncluded: true,
    meters: meters({ calls: 3000, storage: 4 }, { price: { cents: 20, per: 100, roundUp: true } }),
  },
  free: {
    label: 'Free',
    monthlyCents: 0,
    overage: 'refuse',
    meters: unpriced(meters({ calls: 2000, storage: 20 })),
  },
}

export const PLAN_IDS = Object.keys(FIRST_PLANS)
