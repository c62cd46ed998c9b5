// From stored facts to charges, a day at a time. Pure, and exact: see docs/billing.md for the rules.

import { entryOf, takeWhile } from '../../lib/collections.ts'
import { DAY, monthOf, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Ledger, PlanPeriod, Portion } from './facts.ts'
import { addToLine, byResource, sharedPlansOf } from './facts.ts'
import { MonthOfUse } from './monthly-usage.ts'
import { planCentsOf, planCharges, stintsOf } from './plan-charges.ts'
import type { RunningTotal } from './running-total.ts'

/** What is left of the day that is being charged, in order of resource. */
interface OpenDay {
  start: number
  until: number
  periods: PlanPeriod[]
  sharedPlans: Set<string>
  /** Worked out as the day opens, since the resources that share a plan depend on each other. */
  shared: Dues
}

/** What some holders owe for a day's time on their plans. */
interface Dues {
  planCents: Map<PlanPeriod, number>
  shortfalls: Charge[]
}

/** Goes through an organization's days in order, from the first of a month. */
export class Books {
  readonly #facts: Omit<Ledger, 'usage'>
  readonly #monthsOfUse = new Map<string, MonthOfUse>()
  readonly #planTotals = new Map<string, RunningTotal>()
  #day?: OpenDay

  constructor({ prices, periods }: Omit<Ledger, 'usage'>) {
    this.#facts = { prices, periods: periods.toSorted(byResource) }
  }

  /** The next portion's charges, by resource. `end` may cut its day short. */
  charge({ dayStart, usage, through }: Portion, end: number): Charge[] {
    if (this.#day?.start !== dayStart) this.#day = this.#openDay(dayStart, Math.min(dayStart + DAY, end))
    const { until, sharedPlans, shared } = this.#day
    const isCovered = ({ resourceId }: { resourceId: string }): boolean =>
      resourceId <= (through ?? resourceId)
    const periods = takeWhile(this.#day.periods, isCovered)
    const own = this.#duesOf(
      periods.filter(({ plan }) => !sharedPlans.has(plan)),
      dayStart,
      until,
    )
    const centsOf = (period: PlanPeriod): number =>
      own.planCents.get(period) ?? shared.planCents.get(period) ?? 0
    const stints = stintsOf({ prices: this.#facts.prices, periods }, dayStart, until)
    const forTime = planCharges(stints, dayStart, centsOf, this.#planTotals)
    const shortfalls = [...takeWhile(shared.shortfalls, isCovered), ...own.shortfalls]

    const forUse = new Map<string, Charge>()
    const inOrder = usage.toSorted((a, b) => byResource(a, b) || a.generation - b.generation)
    for (const row of inOrder) addToLine(forUse, this.monthOfUse(row.month).chargeUsage(row, dayStart))
    return [...forTime, ...shortfalls, ...forUse.values()].sort(byResource)
  }

  /** In place of `charge` for a month's first days, if they have no usage and their charges are not wanted. */
  skipDays(monthStart: number, until: number): void {
    const changes = this.#facts.prices.map(({ effectiveAt }) => effectiveAt)
    const starts = [...new Set([monthStart, ...changes])].filter((at) => at >= monthStart && at < until)
    for (const [index, start] of starts.sort((a, b) => a - b).entries()) {
      const end = starts[index + 1] ?? until
      this.monthOfUse(monthOf(monthStart)).passTime(stintsOf(this.#facts, start, end), [], end)
    }
  }

  /** `month` is YYYY-MM. */
  monthOfUse(month: string): MonthOfUse {
    return entryOf(this.#monthsOfUse, month, () => new MonthOfUse(this.#facts.prices, month))
  }

  #openDay(start: number, until: number): OpenDay {
    const monthStart = startOfMonth(start)
    if (start === monthStart) this.#planTotals.clear()
    const { prices, periods } = this.#facts
    const sharedPlans = sharedPlansOf(prices, monthStart)
    const shared = this.#duesOf(
      periods.filter(({ plan }) => sharedPlans.has(plan)),
      start,
      until,
    )
    return { start, until, periods: [...periods], sharedPlans, shared }
  }

  /** `periods` must be all that their holders have. */
  #duesOf(periods: PlanPeriod[], dayStart: number, until: number): Dues {
    const stints = stintsOf({ prices: this.#facts.prices, periods }, dayStart, until)
    const running = periods.filter(({ startedAt, endedAt }) => startedAt <= until && until < endedAt)
    const month = this.monthOfUse(monthOf(dayStart))
    month.passTime(stints, running, until)

    const shortfalls = new Map<string, Charge>()
    for (const stint of stints.filter(({ period }) => period.endedAt <= until)) {
      for (const charge of month.chargeShortfalls(stint, dayStart)) addToLine(shortfalls, charge)
    }
    return {
      planCents: planCentsOf(stints, dayStart, this.#planTotals),
      shortfalls: [...shortfalls.values()].sort(byResource),
    }
  }
}
