import { badRequest } from '../lib/http-errors.ts'
import { DAY, type Day, dayOf, monthOf, startOfMonth } from '../lib/time.ts'
import { earliestBillableDay } from './calendar.ts'
import { type Charge, chargesOfMonth, type Ledger, termsAt } from './charges.ts'

const MAX_DAYS = 92

export interface BillScope {
  organizationId: string
  /** Narrows the bill to one resource. */
  resourceId?: string
  from?: Day
  to?: Day
}

export interface Bill {
  from: Day
  to: Day
  asOf: number
  charges: Charge[]
  totalCents: number
  /** In the bill's last month, a resource that still ran at its end had passed an included amount or reached a cap. */
  exceedsPlanLimits: boolean
  /** No such running resource is on a plan that refuses overage. */
  overageAllowed: boolean
}

/** A bill's days, and the time from `start` to `end` whose facts they depend on. */
export interface BillRange extends Pick<Bill, 'from' | 'to' | 'asOf'> {
  start: number
  end: number
}

export function rangeOf({ from, to }: BillScope, now: number): BillRange {
  const last = to ?? dayOf(now)
  const first = from ?? dayOf(startOfMonth(Date.parse(last)))
  if (first > last) throw badRequest(`from must not be after ${last}.`)
  if (first < earliestBillableDay(now)) throw badRequest(`from must be ${earliestBillableDay(now)} or later.`)
  if (Date.parse(last) - Date.parse(first) >= MAX_DAYS * DAY) {
    throw badRequest(`from and to may span at most ${MAX_DAYS} days.`)
  }
  // Rounding and included amounts run from the first of the month, whichever day the bill starts on.
  const start = startOfMonth(Date.parse(first))
  return { from: first, to: last, asOf: now, start, end: Math.min(Date.parse(last) + DAY, now) }
}

export function billOf(ledger: Ledger, { from, to, asOf, start, end }: BillRange): Bill {
  const charges: Charge[] = []
  for (let month = start; month < end; month = startOfMonth(month, 1)) {
    for (const charge of chargesOfMonth(ledger, month, end)) if (charge.day >= from) charges.push(charge)
  }
  const totalCents = charges.reduce((sum, { cents }) => sum + cents, 0)
  return { from, to, asOf, charges, totalCents, ...limitsAt(ledger, end) }
}

function limitsAt(ledger: Ledger, end: number): Pick<Bill, 'exceedsPlanLimits' | 'overageAllowed'> {
  const used = Map.groupBy(
    ledger.usage.filter(({ month }) => month === monthOf(end - 1)),
    ({ resourceId, meter }) => `${resourceId} ${meter}`,
  )
  const running = ledger.periods
    .filter(({ endedAt }) => endedAt >= end)
    .map(({ resourceId, plan }) => ({ resourceId, terms: termsAt(ledger.prices, plan, end - 1) }))
  return {
    exceedsPlanLimits: running.some(({ resourceId, terms }) =>
      Object.entries(terms.meters).some(([meter, { included }]) => {
        const total = used.get(`${resourceId} ${meter}`)?.reduce((sum, { quantity }) => sum + quantity, 0)
        // A cap refuses the request that would pass it, so use stops just short.
        return (
          total !== undefined && (terms.overage === 'bill' ? total > included : total * 100 >= included * 99)
        )
      }),
    ),
    overageAllowed: running.every(({ terms }) => terms.overage === 'bill'),
  }
}
