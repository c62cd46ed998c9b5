import { formatCents, formatQuantity } from '../lib/quantity.ts'
import type { Day } from '../lib/time.ts'

/** A correction in words, for the console and the CLI alike. */
export function describeCorrection(correction: {
  day: Day
  meter: string
  total: number
  previous_total: number
  cents: number
}): string {
  const { day, meter, total, previous_total: previous, cents } = correction
  const money = cents < 0 ? `gives back ${formatCents(-cents)}` : `adds ${formatCents(cents)}`
  return `${meter} on ${day} goes from ${formatQuantity(previous, '')} to ${formatQuantity(total, '')}, which ${money}.`
}
