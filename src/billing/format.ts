// How money and usage are written for people, on the dashboard and in the CLI alike.
import type { Plan } from '../model/plan.ts'

const BYTE_UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB']

export const formatCents = (cents: number): string =>
  `$${Math.trunc(cents / 100).toLocaleString('en-US')}.${String(cents % 100).padStart(2, '0')}`

export function formatQuantity(quantity: number, unit: string): string {
  const power = unit === 'bytes' ? Math.floor(Math.log2(Math.max(quantity, 1)) / 10) : 0
  const scaled = (quantity / 1024 ** power).toLocaleString('en-US', { maximumFractionDigits: 2 })
  return `${scaled} ${power > 0 ? BYTE_UNITS[power] : unit}`.trim()
}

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
