import { badRequest } from '../../lib/http-errors.ts'
import { DAY, type Day, dayOf, startOfMonth } from '../../lib/time.ts'
import type { BillTotals } from '../../model/bill.ts'
import { earliestBillableDay } from '../../model/billing-calendar.ts'
import type { TimeSpan } from '../rating/facts.ts'

const MAX_DAYS = 92

/** A bill's days. Its span ends now at the latest. */
export interface BillRange extends Pick<BillTotals, 'from' | 'to' | 'asOf'>, TimeSpan {}

export function rangeOf({ from, to }: { from?: Day; to?: Day }, now: number): BillRange {
  const last = to ?? dayOf(now)
  const first = from ?? dayOf(startOfMonth(Date.parse(last)))
  if (first > last) throw badRequest(`from must not be after ${last}.`)
  if (first < earliestBillableDay(now)) throw badRequest(`from must be ${earliestBillableDay(now)} or later.`)
  if (Date.parse(last) - Date.parse(first) >= MAX_DAYS * DAY) {
    throw badRequest(`from and to may span at most ${MAX_DAYS} days.`)
  }
  return {
    from: first,
    to: last,
    asOf: now,
    start: Date.parse(first),
    end: Math.min(Date.parse(last) + DAY, now),
  }
}
