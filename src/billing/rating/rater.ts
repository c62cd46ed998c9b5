import { DAY, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Basis, Fact, PlanFacts, PlanPeriod, Usage } from './facts.ts'
import { addToLine, basisOf, byResource, termsAt } from './facts.ts'
import { spreadGauges } from './gauges.ts'
import { MonthlyUsage } from './monthly-usage.ts'
import type { PeriodSlice } from './plan-charges.ts'
import { planCharges, slicesOf } from './plan-charges.ts'
import type { RunningTotal } from './running-total.ts'
import { hasCurrentRules } from './terms.ts'

/** Goes through the days of one month in order. */
export class Rater {
  readonly #facts: PlanFacts
  readonly #monthStart: number
  /** Each resource's periods, in order of time. */
  readonly #histories: Map<string, PlanPeriod[]>
  readonly #planTotals = new Map<string, RunningTotal>()
  readonly monthlyUsage: MonthlyUsage

  constructor(facts: PlanFacts & { month: string }) {
    const { prices, periods, month } = facts
    this.#facts = { ...facts, periods: periods.toSorted(byResource) }
    this.#monthStart = Date.parse(month)
    const inOrder = periods.toSorted((a, b) => a.startedAt - b.startedAt || a.generation - b.generation)
    this.#histories = Map.groupBy(inOrder, ({ resourceId }) => resourceId)
    this.monthlyUsage = new MonthlyUsage(prices, month)
  }

  /** The next day's charges, by resource. `end` may cut the day short. */
  charge({ dayStart, usage }: { dayStart: number; usage: Usage[] }, end: number): Charge[] {
    const month = this.monthlyUsage
    // The first two releases billed late usage on a day of the next month.
    if (startOfMonth(dayStart) !== this.#monthStart)
      return usage.flatMap((row) => month.chargeUsage(row, dayStart))

    const { periods } = this.#facts
    const until = Math.min(dayStart + DAY, end)
    const slices = slicesOf(this.#facts, dayStart, until)
    month.earn(slices, dayStart, until)
    month.expect(
      periods,
      periods.filter((period) => this.#isExpected(period, dayStart, until)),
      until,
    )

    const forUse = new Map<string, Charge>()
    for (const period of this.#periodsToTrueUp(periods, slices, dayStart, until)) {
      const next = this.#periodAfter(period, dayStart, until)
      for (const charge of month.chargeTrueUps(period, dayStart, next)) addToLine(forUse, charge)
    }
    const inOrder = spreadGauges(usage, slices).sort(
      (a, b) => byResource(a, b) || a.generation - b.generation,
    )
    for (const row of inOrder) {
      const next = this.#periodAfter(row, dayStart, until)
      for (const charge of month.chargeUsage(row, dayStart, next)) addToLine(forUse, charge)
    }
    return [...planCharges(slices, dayStart, this.#planTotals), ...forUse.values()].sort(byResource)
  }

  /** In place of `charge` for a month's first days, if they have no usage and their charges are not wanted. */
  skipDays(until: number): void {
    const monthStart = this.#monthStart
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
      this.monthlyUsage.earn(slicesOf(this.#facts, start, end), start, end)
    }
  }

  /**
   * Whether a day that ends at `until` knows of the period. One that starts at that very midnight may be stored after
   * the day has closed, as for an import, so it counts only if it takes over from another.
   */
  #hasBegun(period: PlanPeriod, until: number): boolean {
    if (period.startedAt !== until) return period.startedAt < until
    if (until % DAY !== 0 || until <= (this.#facts.earlierRulesUntil ?? 0)) return true
    return (
      this.#histories
        .get(period.resourceId)
        ?.some(({ startedAt, endedAt }) => startedAt < until && endedAt === until) ?? false
    )
  }

  /** Whether the period is taken to last until the month ends. A suspension is taken to be short. */
  #isExpected(period: PlanPeriod, dayStart: number, until: number): boolean {
    if (!this.#hasBegun(period, until)) return false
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
    const month = this.monthlyUsage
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
    return this.#histories.get(resourceId)?.findLast((period) => this.#hasBegun(period, until))
  }

  #hasCurrentRules({ plan }: Fact, dayStart: number): boolean {
    return hasCurrentRules(termsAt(this.#facts.prices, plan, dayStart))
  }
}
