import { badRequest } from '../lib/http-errors.ts'
import { DAY, type Day, dayOf, monthOf, startOfMonth } from '../lib/time.ts'
import type { Runtime } from '../runtime.ts'
import { findPeriods, findPrices, findUsage } from '../store/billing.ts'
import type { Statement } from '../store/database.ts'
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

function rangeOf({ from, to }: BillScope, now: number): { from: Day; to: Day } {
  const last = to ?? dayOf(now)
  const first = from ?? dayOf(startOfMonth(Date.parse(last)))
  if (first > last) throw badRequest(`from must not be after ${last}.`)
  if (first < earliestBillableDay(now)) throw badRequest(`from must be ${earliestBillableDay(now)} or later.`)
  if (Date.parse(last) - Date.parse(first) >= MAX_DAYS * DAY) {
    throw badRequest(`from and to may span at most ${MAX_DAYS} days.`)
  }
  return { from: first, to: last }
}

/** The month so far, unless the scope has dates. `riders` join the same round trip; their rows come back. */
export async function readBill(
  { db }: Runtime,
  scope: BillScope,
  ...riders: (Statement<unknown> | undefined)[]
): Promise<[Bill, ...unknown[][]]> {
  const asOf = Date.now()
  const { from, to } = rangeOf(scope, asOf)
  // Rounding and included amounts run from the first of the month, whichever day the bill starts on.
  const start = startOfMonth(Date.parse(from))
  const end = Math.min(Date.parse(to) + DAY, asOf)
  const span = { ...scope, start, end }
  const [prices, periods, usage, ...ridden] = await db.batch(
    findPrices(span),
    findPeriods(span),
    findUsage(span),
    ...riders,
  )
  const ledger = {
    prices: prices.map((price) => ({ ...price, terms: JSON.parse(price.terms) })),
    periods,
    usage,
  }
  const charges: Charge[] = []
  for (let month = start; month < end; month = startOfMonth(month, 1)) {
    for (const charge of chargesOfMonth(ledger, month, end)) if (charge.day >= from) charges.push(charge)
  }
  const totalCents = charges.reduce((sum, { cents }) => sum + cents, 0)
  return [{ from, to, asOf, charges, totalCents, ...limitsAt(ledger, end) }, ...ridden]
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
