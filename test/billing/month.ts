import { Rater } from '../../src/billing/rating/rater.ts'
import { DAY, monthOf, startOfMonth } from '../../src/lib/time.ts'

/** The charges from the start of a month until `until`, by day and then by resource. */
export function chargesOfMonth(
  ledger,
  monthStart,
  until,
  rater = new Rater({ ...ledger, month: monthOf(monthStart) }),
) {
  const end = Math.min(until, startOfMonth(monthStart, 1))
  const byDay = Map.groupBy(ledger.usage, ({ day }) => Date.parse(day))
  const charges = []
  for (let day = monthStart; day < end; day += DAY)
    charges.push(...rater.charge({ dayStart: day, usage: byDay.get(day) ?? [] }, end))
  return charges
}
