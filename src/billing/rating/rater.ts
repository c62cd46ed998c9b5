// From stored facts to charges, a day at a time. Pure, and exact: see docs/billing.md for the rules.

import { entryOf, takeWhile } from '../../lib/collections.ts'
import { DAY, monthOf, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { BillingFacts, PlanPeriod, UsageBatch } from './facts.ts'
import { addToLine, byResource, sharedPlansOf } from './facts.ts'
import { MonthlyUsage } from './monthly-usage.ts'
import { planCentsOf, planCharges, slicesOf } from './plan-charges.ts'
import type { RunningTotal } from './running-total.ts'

/** What is left of the day that is being charged, in order of resource. */
interface OpenDay {
  start: number
  until: number
  periods: PlanPeriod[]
  sharedPlans: Set<string>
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
  readonly #usageByMonth = new Map<string, MonthlyUsage>()
  readonly #planTotals = new Map<string, RunningTotal>()
  #day?: OpenDay

  constructor({ prices, periods }: Omit<BillingFacts, 'usage'>) {
    this.#facts = { prices, periods: periods.toSorted(byResource) }
  }

  /** The next batch's charges, by resource. `end` may cut its day short. */
  charge({ dayStart, usage, through }: UsageBatch, end: number): Charge[] {
    if (this.#day?.start !== dayStart) this.#day = this.#openDay(dayStart, Math.min(dayStart + DAY, end))
    const { until, sharedPlans, shared } = this.#day
    const isCovered = ({ resourceId }: { resourceId: string }): boolean =>
      resourceId <= (through ?? resourceId)
    const periods = takeWhile(this.#day.periods, isCovered)
    const own = this.#timeChargesOf(
      periods.filter(({ plan }) => !sharedPlans.has(plan)),
      dayStart,
      until,
    )
    const centsOf = (period: PlanPeriod): number =>
      own.planCents.get(period) ?? shared.planCents.get(period) ?? 0
    const slices = slicesOf({ prices: this.#facts.prices, periods }, dayStart, until)
    const forTime = planCharges(slices, dayStart, centsOf, this.#planTotals)
    const trueUps = [...takeWhile(shared.trueUps, isCovered), ...own.trueUps]

    const forUse = new Map<string, Charge>()
    const inOrder = usage.toSorted((a, b) => byResource(a, b) || a.generation - b.generation)
    for (const row of inOrder) addToLine(forUse, this.monthlyUsage(row.month).chargeUsage(row, dayStart))
    return [...forTime, ...trueUps, ...forUse.values()].sort(byResource)
  }

  /** In place of `charge` for a month's first days, if they have no usage and their charges are not wanted. */
  skipDays(monthStart: number, until: number): void {
    const changes = this.#facts.prices.map(({ effectiveAt }) => effectiveAt)
    const starts = [...new Set([monthStart, ...changes])].filter((at) => at >= monthStart && at < until)
    for (const [index, start] of starts.sort((a, b) => a - b).entries()) {
      const end = starts[index + 1] ?? until
      this.monthlyUsage(monthOf(monthStart)).passTime(slicesOf(this.#facts, start, end), [], end)
    }
  }

  /** `month` is YYYY-MM. */
  monthlyUsage(month: string): MonthlyUsage {
    return entryOf(this.#usageByMonth, month, () => new MonthlyUsage(this.#facts.prices, month))
  }

  #openDay(start: number, until: number): OpenDay {
    const monthStart = startOfMonth(start)
    if (start === monthStart) this.#planTotals.clear()
    const { prices, periods } = this.#facts
    const sharedPlans = sharedPlansOf(prices, monthStart)
    const shared = this.#timeChargesOf(
      periods.filter(({ plan }) => sharedPlans.has(plan)),
      start,
      until,
    )
    return { start, until, periods: [...periods], sharedPlans, shared }
  }

  /** If `periods` has one period of a holder, it must have all of them, since they share the holder's totals. */
  #timeChargesOf(periods: PlanPeriod[], dayStart: number, until: number): TimeCharges {
    const slices = slicesOf({ prices: this.#facts.prices, periods }, dayStart, until)
    const running = periods.filter(({ startedAt, endedAt }) => startedAt <= until && until < endedAt)
    const month = this.monthlyUsage(monthOf(dayStart))
    month.passTime(slices, running, until)

    const trueUps = new Map<string, Charge>()
    for (const slice of slices.filter(({ period }) => period.endedAt <= until)) {
      for (const charge of month.chargeTrueUps(slice, dayStart)) addToLine(trueUps, charge)
    }
    return {
      planCents: planCentsOf(slices, dayStart, this.#planTotals),
      trueUps: [...trueUps.values()].sort(byResource),
    }
  }
}
