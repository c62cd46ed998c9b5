import { sumOf } from '../lib/collections.ts'
import { badRequest } from '../lib/http-errors.ts'
import { DAY, type Day, dayOf, monthOf, startOfMonth } from '../lib/time.ts'
import type { Standing } from '../model/plan.ts'
import { earliestBillableDay } from './calendar.ts'
import { Books } from './charges.ts'
import type { Charge, Ledger } from './ledger.ts'
import { termsAt } from './ledger.ts'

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

export function rangeOf({ from, to }: Pick<BillScope, 'from' | 'to'>, now: number): BillRange {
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

/** `resourceId` narrows it to one resource, although the ledger has all that share a plan with that one. */
export function billOf(ledger: Ledger, { from, to, asOf, start, end }: BillRange, resourceId?: string): Bill {
  const isWanted = (fact: { resourceId: string }): boolean =>
    (resourceId ?? fact.resourceId) === fact.resourceId
  // Late use is charged against what its own month had left.
  const earliest = ledger.usage.reduce((first, { month }) => Math.min(first, Date.parse(month)), start)
  const books = new Books(ledger)
  const charges = books
    .chargeDays(earliest, end, ledger.usage)
    .filter((charge) => charge.day >= from && isWanted(charge))

  const running = ledger.periods.filter(
    (period) => period.startedAt < end && period.endedAt >= end && isWanted(period),
  )
  const lastMonth = books.monthOfUse(monthOf(end - 1))
  return {
    from,
    to,
    asOf,
    charges,
    totalCents: sumOf(charges, ({ cents }) => cents),
    exceedsPlanLimits: running.some((period) => lastMonth.standings(period, end - 1).some(isPastLimit)),
    overageAllowed: running.every(({ plan }) => termsAt(ledger.prices, plan, end - 1).overage === 'bill'),
  }
}

/** A cap refuses the request that would pass it, so use stops just short. */
export const isPastLimit = ({ used, included, isCapped }: Standing): boolean =>
  used > 0 && (isCapped ? used * 100 >= included * 99 : used > included)

/** What the month's bill would rise by if the resource left its plan now: for `nextPlan`, or else for good. */
export function costOfLeaving(
  ledger: Ledger,
  resourceId: string,
  nextPlan: string | undefined,
  now: number,
): number {
  const periods = ledger.periods.flatMap((period) => {
    if (period.resourceId !== resourceId || period.endedAt <= now) return period
    const ended = { ...period, endedAt: now }
    return nextPlan ? [ended, { ...period, plan: nextPlan, startedAt: now }] : ended
  })
  const range = rangeOf({}, now)
  return Math.max(billOf({ ...ledger, periods }, range).totalCents - billOf(ledger, range).totalCents, 0)
}
