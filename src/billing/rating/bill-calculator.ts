import { sumOf } from '../../lib/collections.ts'
import { badRequest } from '../../lib/http-errors.ts'
import { DAY, type Day, dayOf, monthOf, startOfMonth } from '../../lib/time.ts'
import type { BillTotals, Charge } from '../../model/bill.ts'
import { earliestBillableDay } from '../../model/billing-calendar.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { RatedAmendment } from './amended-rater.ts'
import { AmendedRater } from './amended-rater.ts'
import type { CreditFacts } from './credit-balance.ts'
import { CreditBalance, NO_CREDITS } from './credit-balance.ts'
import type { Amendment, BillingFacts, PlanPeriod, UsageBatch } from './facts.ts'
import { basisOf, termsAt } from './facts.ts'
import { GaugeLevels } from './gauges.ts'
import type { SpendingLimit } from './spending-limiter.ts'
import { SpendingLimiter } from './spending-limiter.ts'

const MAX_DAYS = 92

export interface BillScope {
  organizationId: string
  /** Narrows the bill to one resource. */
  resourceId?: string
  from?: Day
  to?: Day
}

/** A bill's days, and the time from `start` to `end` whose facts they depend on. */
export interface BillRange extends Pick<BillTotals, 'from' | 'to' | 'asOf'> {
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

export interface BillFacts extends Omit<BillingFacts, 'usage'> {
  amendments?: Amendment[]
  credit?: CreditFacts
  limits?: SpendingLimit[]
  /** Narrows the bill to one resource, although the facts are also of any that share a plan with it. */
  resourceId?: string
}

/** Makes a bill a batch at a time, so that a large one is never in memory whole. */
export class BillCalculator {
  readonly #facts: BillFacts
  readonly #range: BillRange
  readonly #rater: AmendedRater
  readonly #levels = new GaugeLevels()
  readonly limiter: SpendingLimiter
  readonly credit: CreditBalance
  #totalCents = 0
  #dayCents = 0

  constructor(facts: BillFacts, range: BillRange) {
    this.#facts = facts
    this.#range = range
    this.#rater = new AmendedRater(facts, facts.amendments)
    this.limiter = new SpendingLimiter(facts.limits ?? [])
    this.credit = new CreditBalance(facts.credit ?? NO_CREDITS)
  }

  /** The bill's lines for the next batch. Days start on the first of a month, which may be before the bill does. */
  next(batch: UsageBatch): Charge[] {
    const day = dayOf(batch.dayStart)
    const rated = this.#rater.charge(batch, this.#range.end)
    for (const charge of rated) this.#levels.add(charge)
    const charges = rated.filter((charge) => this.#isWanted(charge))
    // A single resource's bill is before the spending limit and credits, and so before refunds.
    if (this.#facts.resourceId === undefined) {
      for (const charge of charges) {
        this.limiter.count(charge)
        if (charge.refundCents !== undefined) this.credit.refund(charge)
      }
    }
    if (batch.through === undefined) charges.push(...this.limiter.endDay(day))
    this.#dayCents += sumOf(charges, ({ cents }) => cents)
    if (batch.through === undefined) {
      charges.push(...this.credit.draw(day, this.#dayCents))
      this.#dayCents = 0
    }
    const lines = day < this.#range.from ? [] : charges
    this.#totalCents += sumOf(lines, ({ cents }) => cents)
    return lines
  }

  get ratedAmendments(): RatedAmendment[] {
    return this.#rater.rated
  }

  /** After the last day. */
  totals(): BillTotals {
    const { periods, prices } = this.#facts
    const { from, to, asOf, end } = this.#range
    const allRunning = periods.filter((period) => period.startedAt < end && period.endedAt >= end)
    const running = allRunning.filter((period) => this.#isWanted(period))
    return {
      from,
      to,
      asOf,
      totalCents: this.#totalCents,
      exceedsPlanLimits: this.#exceedsLimits(allRunning),
      overageAllowed: running.every(({ plan }) => termsAt(prices, plan, end - 1).overage === 'bill'),
      creditCents: this.credit.credits.length > 0 && end === asOf ? this.credit.cents : undefined,
    }
  }

  #exceedsLimits(running: PlanPeriod[]): boolean {
    const time = this.#range.end - 1
    const lastMonth = this.#rater.rater.monthlyUsage(monthOf(time))
    const holderOf = (period: PlanPeriod): string =>
      basisOf(this.#facts.prices, period, startOfMonth(time)).holder
    return [...Map.groupBy(running, holderOf).values()].some((sharers) => {
      const period = sharers.find((sharer) => this.#isWanted(sharer))
      const levelOf = (meter: string): number =>
        sumOf(sharers, ({ resourceId }) => this.#levels.levelOf(resourceId, meter, time))
      const withLevel = (quota: QuotaUsage): QuotaUsage =>
        quota.kind === 'gauge' ? { ...quota, level: levelOf(quota.meter) } : quota
      return period && lastMonth.quotas(period, time).map(withLevel).some(isPastLimit)
    })
  }

  #isWanted({ resourceId }: { resourceId: string }): boolean {
    return (this.#facts.resourceId ?? resourceId) === resourceId
  }
}

/** What is held against `included`. A cap on a gauge holds its level, whatever the month's mean. */
export const limitedAmountOf = ({ used, isCapped, level, sharedLevel = level }: QuotaUsage): number =>
  (isCapped ? sharedLevel : undefined) ?? used

/** A cap refuses the request that would pass it, so usage stops just short of it: 99% counts as reached. */
export function isPastLimit(quota: QuotaUsage): boolean {
  const amount = limitedAmountOf(quota)
  return amount > 0 && (quota.isCapped ? amount * 100 >= quota.included * 99 : amount > quota.included)
}

/** The facts as they would be if their resource left its plan now: for `nextPlan`, or else for good. */
export function afterLeaving(facts: BillFacts, nextPlan: string | undefined, now: number): BillFacts {
  const periods = facts.periods.flatMap((period) => {
    if (period.resourceId !== facts.resourceId || period.endedAt <= now) return period
    const ended = { ...period, endedAt: now, wasDeleted: nextPlan === undefined }
    return nextPlan ? [ended, { ...period, plan: nextPlan, startedAt: now }] : ended
  })
  return { ...facts, periods }
}
