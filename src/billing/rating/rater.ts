// From stored facts to charges, a day at a time. Pure, and exact: see docs/reference/billing.md for the rules.

import { entryOf, takeWhile } from '../../lib/collections.ts'
import { DAY, monthOf, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Basis, BillingFacts, Fact, PlanPeriod, UsageBatch } from './facts.ts'
import { addToLine, basisOf, byResource, termsAt } from './facts.ts'
import { spreadGauges } from './gauges.ts'
import { MonthlyUsage } from './monthly-usage.ts'
import type { PeriodSlice } from './plan-charges.ts'
import { planCentsOf, planCharges, slicesOf } from './plan-charges.ts'
import type { RunningTotal } from './running-total.ts'
import { hasCurrentRules } from './terms.ts'

/** What is left of the day that is being charged, in order of resource. */
interface OpenDay {
  start: number
  until: number
  periods: PlanPeriod[]
  /** Worked out as the day opens, since the resources that share a plan depend on each other. */
  shared: TimeCharges
}

/** What some holders owe for a day's time on their plans. */
interface TimeCharges {
  planCents: Map<PlanPeriod, number>
  trueUps: Charge[]
}

/** Goes through an organization's days in order, from the first of a month. */
export class Rater {
  readonly #facts: Omit<BillingFacts, 'usage'>
  /** Each resource's periods, in order of time. */
  readonly #histories: Map<string, PlanPeriod[]>
  /** The plans that have ever been shared, and the resources that have been on one. */
  readonly sharedPlans: Set<string>
  readonly sharers: Set<string>
  readonly #usageByMonth = new Map<string, MonthlyUsage>()
  readonly #planTotals = new Map<string, RunningTotal>()
  #day?: OpenDay

  constructor(facts: Omit<BillingFacts, 'usage'>) {
    const { prices, periods } = facts
    this.#facts = { ...facts, periods: periods.toSorted(byResource) }
    const inOrder = periods.toSorted((a, b) => a.startedAt - b.startedAt || a.generation - b.generation)
    this.#histories = Map.groupBy(inOrder, ({ resourceId }) => resourceId)
    this.sharedPlans = new Set(
      prices.filter(({ terms }) => terms.scope === 'organization').map(({ plan }) => plan),
    )
    this.sharers = new Set(
      periods.filter(({ plan }) => this.sharedPlans.has(plan)).map(({ resourceId }) => resourceId),
    )
  }

  /** The next batch's charges, by resource. `end` may cut its day short. */
  charge({ dayStart, usage, through }: UsageBatch, end: number): Charge[] {
    if (this.#day?.start !== dayStart) this.#day = this.#openDay(dayStart, Math.min(dayStart + DAY, end))
    const { until, shared } = this.#day
    const isCovered = ({ resourceId }: { resourceId: string }): boolean =>
      resourceId <= (through ?? resourceId)
    const periods = takeWhile(this.#day.periods, isCovered)
    const ownPeriods = periods.filter(({ resourceId }) => !this.sharers.has(resourceId))
    const own = this.#timeChargesOf(ownPeriods, dayStart, until)

    const centsOf = (period: PlanPeriod): number =>
      own.planCents.get(period) ?? shared.planCents.get(period) ?? 0
    const slices = slicesOf({ ...this.#facts, periods }, dayStart, until)
    const forTime = planCharges(slices, dayStart, centsOf, this.#planTotals)

    const forUse = new Map<string, Charge>()
    for (const charge of [...takeWhile(shared.trueUps, isCovered), ...own.trueUps]) addToLine(forUse, charge)
    const inOrder = spreadGauges(usage, slices).sort(
      (a, b) => byResource(a, b) || a.generation - b.generation,
    )
    for (const row of inOrder) {
      const next = this.#periodAfter(row, dayStart, until)
      for (const charge of this.monthlyUsage(row.month).chargeUsage(row, dayStart, next))
        addToLine(forUse, charge)
    }
    return [...forTime, ...forUse.values()].sort(byResource)
  }

  /** In place of `charge` for a month's first days, if they have no usage and their charges are not wanted. */
  skipDays(monthStart: number, until: number): void {
    const { prices, periods } = this.#facts
    // Between these midnights nothing changes, so all of the days can be counted at once.
    const changedDays = periods.flatMap(({ startedAt, endedAt }) => [startedAt, endedAt].map(startOfDay))
    const changes = [
      ...prices.map(({ effectiveAt }) => effectiveAt),
      ...changedDays.flatMap((day) => [day, day + DAY]),
    ]
    const starts = [...new Set([monthStart, ...changes])].filter((at) => at >= monthStart && at < until)
    for (const [index, start] of starts.sort((a, b) => a - b).entries()) {
      const end = starts[index + 1] ?? until
      this.monthlyUsage(monthOf(monthStart)).earn(slicesOf(this.#facts, start, end), start, end)
    }
  }

  /** `month` is YYYY-MM. */
  monthlyUsage(month: string): MonthlyUsage {
    return entryOf(this.#usageByMonth, month, () => new MonthlyUsage(this.#facts.prices, month))
  }

  #openDay(start: number, until: number): OpenDay {
    if (start === startOfMonth(start)) this.#planTotals.clear()
    const { periods } = this.#facts
    const ofSharers = periods.filter(({ resourceId }) => this.sharers.has(resourceId))
    return { start, until, periods: [...periods], shared: this.#timeChargesOf(ofSharers, start, until) }
  }

  /** If `periods` has one period of a holder, it must have all of them, since they share the holder's totals. */
  #timeChargesOf(periods: PlanPeriod[], dayStart: number, until: number): TimeCharges {
    const slices = slicesOf({ ...this.#facts, periods }, dayStart, until)
    const month = this.monthlyUsage(monthOf(dayStart))
    month.earn(slices, dayStart, until)
    month.expect(
      periods,
      periods.filter((period) => this.#isExpected(period, dayStart, until)),
      until,
    )

    const trueUps = new Map<string, Charge>()
    for (const period of this.#periodsToTrueUp(periods, slices, dayStart, until)) {
      const next = this.#periodAfter(period, dayStart, until)
      for (const charge of month.chargeTrueUps(period, dayStart, next)) addToLine(trueUps, charge)
    }
    return {
      planCents: planCentsOf(slices, dayStart, this.#planTotals),
      trueUps: [...trueUps.values()].sort(byResource),
    }
  }

  /** Whether the period is taken to last until the month ends. A suspension is taken to be short. */
  #isExpected(period: PlanPeriod, dayStart: number, until: number): boolean {
    if (period.startedAt > until) return false
    if (period.endedAt > until) return true
    const isPaused = !period.wasDeleted && this.#latestPeriod(period.resourceId, until) === period
    return isPaused && period.endedAt > startOfMonth(dayStart) && this.#hasCurrentRules(period, dayStart)
  }

  /** The prorated periods that were left on this day. When a month ends, nothing more can be expected of any. */
  #periodsToTrueUp(
    periods: PlanPeriod[],
    slices: PeriodSlice[],
    dayStart: number,
    until: number,
  ): PlanPeriod[] {
    const monthStart = startOfMonth(dayStart)
    const month = this.monthlyUsage(monthOf(dayStart))
    const left = slices
      .map(({ period }) => period)
      .filter((period) => period.endedAt <= until && month.hasLeft(period))
    const ranInMonth = (period: PlanPeriod): boolean =>
      period.startedAt < until && period.endedAt > monthStart
    const basis = (period: PlanPeriod): Basis => basisOf(this.#facts.prices, period, monthStart)
    const isShared = (period: PlanPeriod): number => Number(basis(period).isShared)
    const isMonthOver = until === startOfMonth(dayStart, 1)
    const due = isMonthOver
      ? periods.filter((period) => ranInMonth(period) && basis(period).isProrated)
      : left

    const byEarlierRules = left.filter((period) => !this.#hasCurrentRules(period, dayStart))
    const byCurrentRules = due.filter((period) => this.#hasCurrentRules(period, dayStart))
    // A resource's own plan comes before a shared one that it may carry usage into, and the last to leave comes first.
    const endOf = ({ endedAt }: PlanPeriod): number => Math.min(endedAt, until)
    return [
      ...byEarlierRules.sort((a, b) => isShared(b) - isShared(a)),
      ...byCurrentRules.sort(
        (a, b) =>
          isShared(a) - isShared(b) || endOf(b) - endOf(a) || byResource(a, b) || b.generation - a.generation,
      ),
    ]
  }

  /** The resource's latest period, if that has another plan than `fact`, which the resource has left this month. */
  #periodAfter(fact: Fact, dayStart: number, until: number): PlanPeriod | undefined {
    const latest = this.#latestPeriod(fact.resourceId, until)
    const hasMovedOn = latest && latest.plan !== fact.plan && latest.startedAt >= startOfMonth(dayStart)
    return hasMovedOn && this.#hasCurrentRules(fact, dayStart) ? latest : undefined
  }

  #latestPeriod(resourceId: string, until: number): PlanPeriod | undefined {
    return this.#histories.get(resourceId)?.findLast(({ startedAt }) => startedAt <= until)
  }

  #hasCurrentRules({ plan }: Fact, dayStart: number): boolean {
    return hasCurrentRules(termsAt(this.#facts.prices, plan, dayStart))
  }
}
