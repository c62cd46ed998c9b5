// From stored facts to charges, a day at a time. Pure, and exact: see docs/billing.md for the rules.
import { compareText, entryOf } from '../lib/collections.ts'
import { DAY, monthOf, startOfMonth } from '../lib/time.ts'
import type { Charge, Ledger, Usage } from './ledger.ts'
import { addToLine } from './ledger.ts'
import { MonthOfUse } from './month-of-use.ts'
import { planCharges, stintsOf } from './plan-charges.ts'
import type { RunningTotal } from './running-total.ts'

/** Goes through an organization's days in order, from the first of a month. */
export class Books {
  readonly #facts: Omit<Ledger, 'usage'>
  readonly #monthsOfUse = new Map<string, MonthOfUse>()
  readonly #planTotals = new Map<string, RunningTotal>()

  constructor(facts: Omit<Ledger, 'usage'>) {
    this.#facts = facts
  }

  /** The next day's charges, by resource. `usage` is what is billed on it, and `end` may cut it short. */
  chargeDay(dayStart: number, end: number, usage: Usage[]): Charge[] {
    if (dayStart === startOfMonth(dayStart)) this.#planTotals.clear()
    const until = Math.min(dayStart + DAY, end)
    const stints = stintsOf(this.#facts, dayStart, until)
    const running = this.#facts.periods.filter(
      ({ startedAt, endedAt }) => startedAt <= until && until < endedAt,
    )
    const month = this.monthOfUse(monthOf(dayStart))
    month.passTime(stints, running, until)

    const lines = new Map<string, Charge>()
    for (const stint of stints.filter(({ period }) => period.endedAt <= until)) {
      for (const charge of month.chargeShortfalls(stint, dayStart)) addToLine(lines, charge)
    }
    const inOrder = usage.toSorted(
      (a, b) => compareText(a.resourceId, b.resourceId) || a.generation - b.generation,
    )
    for (const row of inOrder) addToLine(lines, this.monthOfUse(row.month).chargeUsage(row, dayStart))

    const charges = [...planCharges(stints, dayStart, this.#planTotals), ...lines.values()]
    return charges.sort((a, b) => compareText(a.resourceId, b.resourceId))
  }

  /** In place of `chargeDay` for a month's first days, if they have no usage and their charges are not wanted. */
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
}
