// How money and usage are written for people, on the dashboard and in the CLI alike.
import { formatQuantity } from '../lib/quantity.ts'
import type { Plan } from '../model/plan.ts'

export const formatCents = (cents: number): string =>
  `$${Math.trunc(cents / 100).toLocaleString('en-US')}.${String(cents % 100).padStart(2, '0')}`

/** What a plan includes, a phrase each. */
export const planFeatures = (plan: Plan): string[] => [
  ...Object.values(plan.meters ?? {}).map(({ label, unit, included, price }) => {
    const beyond =
      price && plan.overage !== 'refuse'
        ? `then ${formatCents(price.cents)} per ${formatQuantity(price.per, unit)}`
        : 'then refused'
    return `${label}: ${formatQuantity(included, unit)} a month, ${beyond}`
  }),
  ...Object.entries(plan.limits ?? {}).map(([name, limit]) => `${limit} ${name.replaceAll('_', ' ')}`),
]
