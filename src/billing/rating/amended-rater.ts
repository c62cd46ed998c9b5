// Late usage and corrections change a day that has closed, whose charges must stay as they were. So the month is
// rated again with the amended usage, the difference is charged today, and later days go on from the new tallies.

import { apportion, compareText, entryOf, takeWhile } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type {
  Amendment,
  AmendmentCharge,
  BillingFacts,
  Fact,
  PlanPeriod,
  Usage,
  UsageBatch,
} from './facts.ts'
import { addToLine, basisOf, byResource } from './facts.ts'
import type { MonthlyUsage } from './monthly-usage.ts'
import { Rater } from './rater.ts'

/** What it takes to rate one month again for some resources. */
interface MonthHistory {
  periods: PlanPeriod[]
  usage: Usage[]
}

export type RatedAmendment = Amendment & AmendmentCharge & { isStored: boolean }

export class AmendedRater {
  readonly rater: Rater
  /** Each amendment so far, with what it came to. */
  readonly rated: RatedAmendment[] = []
  readonly #facts: Omit<BillingFacts, 'usage'>
  readonly #amendmentsByDay: Map<Day, Amendment[]>
  /** Kept only for the resources and months that have an amendment. */
  readonly #histories = new Map<string, MonthHistory>()
  #firstDay?: number
  #today?: { start: number; charges: Charge[] }

  constructor(facts: Omit<BillingFacts, 'usage'>, amendments: Amendment[] = []) {
    this.#facts = facts
    this.rater = new Rater(facts)
    this.#amendmentsByDay = Map.groupBy(amendments, ({ day }) => day)
    if (amendments.length === 0) return
    const periodsByGroup = Map.groupBy(facts.periods, (period) => this.#groupOf(period))
    for (const amendment of amendments) {
      const periods = periodsByGroup.get(this.#groupOf(amendment)) ?? []
      this.#histories.set(this.#historyKey(amendment, monthOfUse(amendment)), { periods, usage: [] })
    }
  }

  /** As `Rater.charge`, with the day's amendments among the lines. */
  charge(batch: UsageBatch, end: number): Charge[] {
    if (this.#histories.size === 0) return this.rater.charge(batch, end)
    const { dayStart, usage, through } = batch
    this.#firstDay ??= dayStart
    if (this.#today?.start !== dayStart) this.#today = { start: dayStart, charges: this.#amend(dayStart) }
    for (const row of usage) this.#histories.get(this.#historyKey(row, row.month))?.usage.push(row)

    const amended = takeWhile(this.#today.charges, ({ resourceId }) => resourceId <= (through ?? resourceId))
    const charges = this.rater.charge(batch, end)
    if (amended.length === 0) return charges
    const lines = new Map<string, Charge>()
    const isUsage = ({ kind }: Charge): number => Number(kind === 'usage')
    for (const charge of [...amended, ...charges].sort(
      (a, b) => byResource(a, b) || isUsage(a) - isUsage(b),
    )) {
      addToLine(lines, charge)
    }
    return [...lines.values()]
  }

  /** Resources that may share a plan are rated again together. */
  #groupOf({ resourceId, plan }: Fact): string {
    const isShared = this.rater.sharers.has(resourceId) || this.rater.sharedPlans.has(plan)
    return isShared ? '' : resourceId
  }

  #historyKey(fact: Fact, month: string): string {
    return `${month} ${this.#groupOf(fact)}`
  }

  /** Amendments of the same kind to the same allowance are rated at once, so that a shared month is not rated for each. */
  #amend(dayStart: number): Charge[] {
    const kindOf = ({ correctionId, quantity }: Amendment): number =>
      correctionId ? Math.sign(quantity) + 2 : 0
    const sets = Map.groupBy(this.#amendmentsByDay.get(dayOf(dayStart)) ?? [], (amendment) => {
      const month = monthOfUse(amendment)
      const { holder } = basisOf(this.#facts.prices, amendment, Date.parse(month))
      return [kindOf(amendment), month, amendment.meter, holder].join(' ')
    })
    const inOrder = [...sets].sort(([a], [b]) => compareText(a, b))
    return inOrder.flatMap(([, set]) => this.#chargeSet(set, dayStart)).sort(byResource)
  }

  #chargeSet(set: Amendment[], dayStart: number): Charge[] {
    const first = set[0] as Amendment
    const month = monthOfUse(first)
    const monthlyUsage = this.rater.monthlyUsage(month)
    // A month before the bill's facts is not rated again: its amendments have been settled, or are not wanted.
    if (Date.parse(month) < (this.#firstDay ?? dayStart)) {
      return set.map(({ cents = 0, billable = 0, included = 0, ...amendment }) =>
        monthlyUsage.amendmentLine({ ...amendment, cents, billable, included }),
      )
    }

    const history = this.#histories.get(this.#historyKey(first, month)) as MonthHistory
    for (const amendment of set) history.usage.push({ ...amendment, day: amendment.usedOn, month })
    const difference = monthlyUsage.adopt(this.#rateAgain(history, month, dayStart))
    const weights = set.map(({ quantity }) => Math.abs(quantity))
    const [cents, billable] = [apportion(difference.cents, weights), apportion(difference.billable, weights)]
    return set.map((amendment, index) => {
      const included = monthlyUsage.includedFor(amendment, amendment.meter, dayStart)
      const rated = { ...amendment, cents: cents[index] ?? 0, billable: billable[index] ?? 0, included }
      this.rated.push({ ...rated, isStored: amendment.cents !== undefined })
      return monthlyUsage.amendmentLine(rated)
    })
  }

  /** Rates the month's days before `until` from the start. */
  #rateAgain({ periods, usage }: MonthHistory, month: string, until: number): MonthlyUsage {
    const rater = new Rater({ ...this.#facts, periods })
    const usageByDay = Map.groupBy(netUsage(usage), ({ day }) => Date.parse(day))
    const monthStart = Date.parse(month)
    const monthEnd = startOfMonth(monthStart, 1)
    for (let dayStart = monthStart; dayStart < Math.min(monthEnd, until); dayStart += DAY) {
      rater.charge({ dayStart, usage: usageByDay.get(dayStart) ?? [] }, until)
    }
    const monthlyUsage = rater.monthlyUsage(month)
    // An earlier release billed late usage on a day of the next month.
    for (const [dayStart, rows] of [...usageByDay].filter(([start]) => start >= monthEnd)) {
      for (const row of rows) monthlyUsage.chargeUsage(row, dayStart)
    }
    return monthlyUsage
  }
}

const monthOfUse = ({ usedOn }: Amendment): string => usedOn.slice(0, 7)

/** Adds up each day's rows. What a day is corrected by beyond its own rows was billed late, and comes off later ones. */
function netUsage(usage: Usage[]): Usage[] {
  const sums = new Map<string, Usage>()
  for (const row of usage) {
    const key = [row.day, row.resourceId, row.meter, row.generation].join(' ')
    entryOf(sums, key, () => ({ ...row, quantity: 0 })).quantity += row.quantity
  }

  const shortBy = new Map<string, number>()
  const inOrder = [...sums.values()].sort(
    (a, b) => compareText(a.day, b.day) || compareText(a.meter, b.meter),
  )
  return inOrder.map((row) => {
    const key = `${row.resourceId} ${row.meter}`
    const net = row.quantity - (shortBy.get(key) ?? 0)
    shortBy.set(key, Math.max(-net, 0))
    return { ...row, quantity: Math.max(net, 0) }
  })
}
