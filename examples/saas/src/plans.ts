import type { Plan } from 'fly-extension-provider'

const events = { label: 'Events', unit: 'events', price: { cents: 10, per: 1000 } }

/** The keys are the plan ids that the product's own API uses. The first plan is the default. */
export const plans: Record<string, Plan> = {
  starter: {
    label: 'Starter',
    monthlyCents: 500,
    prorateIncluded: true,
    meters: { events: { ...events, included: 10_000 } },
  },
  pro: {
    label: 'Pro',
    monthlyCents: 2900,
    prorateIncluded: true,
    meters: { events: { ...events, included: 500_000 } },
  },
}
