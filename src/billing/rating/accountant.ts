// Adds to each day the lines that belong to the whole organization: one-off charges, waivers and credits.
// It keeps each month's running totals, which is all that a later day needs of the earlier ones.

import { apportion, entryOf, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Credit, Draw, Withdrawal } from './credit-balance.ts'
import { CreditBalance, isRefund } from './credit-balance.ts'
import { limitByEarlierRules } from './earlier-rules.ts'
import { isCounter, monthOfUse, netCentsOf, organizationLine } from './facts.ts'
import type { CounterTotals, SpendingLimit } from './spending-limit.ts'
import { limitDay, limitOn, limitOnMonth } from './spending-limit.ts'

export interface MonthTotals extends CounterTotals {
  /** For the month's plans and usage, on whichever day they were billed, before the limit and credits. */
  ratedCents: number
  /** The sum of the lines of the month's days. */
  billedCents: number
  /** What each of the operator's credits paid of that. */
  drawn?: Record<string, number>
}

export interface OneOffCharge {
  id: string
  day: Day
  cents: number
  reason: string
}

export interface AccountFacts {
  /** As they stood before the first day. */
  months: Record<string, MonthTotals>
  credits: Credit[]
  withdrawals: Withdrawal[]
  limits: SpendingLimit[]
  oneOffs: OneOffCharge[]
  /** Days that closed under release 0.3.0 or earlier, and what it had fixed of their draws. */
  earlier?: { until: number; settledUntil: number; draws: Draw[] }
}

export const NO_ACCOUNT: AccountFacts = { months: {}, credits: [], withdrawals: [], limits: [], oneOffs: [] }

export const NO_TOTALS: MonthTotals = { ratedCents: 0, billedCents: 0, chargedCents: 0, waivedCents: 0 }

export class Accountant {
  readonly #facts: AccountFacts
  readonly months: Map<string, MonthTotals>
  readonly balance: CreditBalance
  /** The sums, as they now stand, of each day so far on which the order of events matters to the limit. */
  readonly limitsNow: SpendingLimit[] = []
  /** By how much the last day raised what its month has waived. */
  waivedOnLastDay = 0

  constructor(facts: AccountFacts) {
    this.#facts = facts
    this.months = new Map(Object.entries(structuredClone(facts.months)))
    this.balance = new CreditBalance(facts.credits)
  }

  /** The lines that follow a day's lines for its resources. Days must come in order. */
  endDay(day: Day, lines: Charge[]): Charge[] {
    const { earlier, withdrawals, oneOffs } = this.#facts
    const isEarlier = earlier !== undefined && Date.parse(day) < earlier.until
    const months = new Set([day.slice(0, 7), ...lines.map(monthOfUse)])
    const before = new Map([...months].map((month) => [month, { ...NO_TOTALS, ...this.months.get(month) }]))
    for (const line of lines) this.#totalsOf(monthOfUse(line)).ratedCents += netCentsOf(line)
    const waivers = isEarlier ? this.#limitAsEarlier(day, lines) : this.#limit(day, lines)
    for (const [month, totals] of before) this.#noteSums(day, month, totals)

    for (const { creditId } of withdrawals.filter((withdrawal) => withdrawal.day <= day))
      this.balance.withdraw(creditId)
    const isSettled = isEarlier && Date.parse(day) < earlier.settledUntil
    const owed = sumOf([...lines, ...waivers], ({ cents }) => cents)
    const draws = this.balance.draw(
      day,
      owed,
      isSettled ? earlier.draws.filter((draw) => draw.day === day) : undefined,
    )

    const charged = oneOffs
      .filter((charge) => charge.day === day)
      .map(({ id, reason, cents }) => ({ ...organizationLine('one-off', day, reason, cents), chargeId: id }))
    const added = [...charged, ...waivers, ...draws]
    for (const line of [...lines, ...added]) this.#count(line)
    return added
  }

  #noteSums(day: Day, month: string, before: CounterTotals): void {
    const after = this.months.get(month) ?? NO_TOTALS
    const waivedCents = after.waivedCents - before.waivedCents
    const lateMonth = day.startsWith(month) ? undefined : month
    if (!lateMonth) this.waivedOnLastDay = waivedCents

    const limit = limitOnMonth(this.#facts.limits, day, month)
    // Above a lowered limit, usage that follows a correction must be waived, and not come off its refund.
    if (limit && (limit.day === day || before.chargedCents > (limit.cents ?? Infinity)))
      this.limitsNow.push({ ...limit, day, lateMonth, chargedCents: after.chargedCents, waivedCents })
  }

  #count({ day, cents, creditId }: Charge): void {
    const totals = this.#totalsOf(day.slice(0, 7))
    totals.billedCents += cents
    if (creditId === undefined || isRefund({ id: creditId })) return
    const drawn = new Map(Object.entries(totals.drawn ?? {}))
    totals.drawn = Object.fromEntries(drawn.set(creditId, (drawn.get(creditId) ?? 0) - cents))
  }

  /** Usage counts against the limit of the month that it arose in. Returns the waivers, and credits the refunds. */
  #limit(day: Day, lines: Charge[]): Charge[] {
    return [...Map.groupBy(lines, monthOfUse)].sort().flatMap(([month, ofMonth]) => {
      const totals = this.#totalsOf(month)
      const isLate = !day.startsWith(month)
      const counters = ofMonth.filter(isCounter)
      const reductions = counters.map(({ refundCents = 0 }) => refundCents)
      const [added, removed] = [sumOf(counters, ({ cents }) => cents), sumOf(reductions, (cents) => cents)]
      const limit = limitOnMonth(this.#facts.limits, day, month)
      const { waivedCents, refundCents } = limitDay(totals, added, removed, day, limit)
      totals.chargedCents += added - waivedCents - refundCents
      totals.waivedCents += waivedCents - (removed - refundCents)

      const shares = apportion(refundCents, reductions)
      const refunds = new Map(counters.map((line, index) => [line, shares[index] ?? 0]))
      for (const line of ofMonth) if (!isCounter(line)) refunds.set(line, line.refundCents ?? 0)
      this.#refund(totals, refunds)

      const label = `Not charged: usage ${isLate ? `in ${month} ` : ''}beyond your spending limit`
      const waiver = {
        ...organizationLine('waiver', day, label, -waivedCents),
        waivedMonth: isLate ? month : undefined,
      }
      return waivedCents > 0 ? waiver : []
    })
  }

  /** What a credit paid before it was taken back is not the customer's to get back. */
  #refund({ ratedCents, waivedCents, drawn = {} }: MonthTotals, refunds: Map<Charge, number>): void {
    const withdrawn = Object.entries(drawn).filter(([id]) =>
      this.#facts.withdrawals.some(({ creditId }) => creditId === id),
    )
    const neverPaid = sumOf(withdrawn, ([, cents]) => cents)
    let forfeit = neverPaid > 0 ? Math.max(neverPaid - (ratedCents - waivedCents), 0) : 0
    for (const [line, cents] of refunds) {
      const kept = Math.max(cents - forfeit, 0)
      forfeit -= cents - kept
      if (kept > 0) this.balance.refund(line, kept)
    }
  }

  #limitAsEarlier(day: Day, lines: Charge[]): Charge[] {
    const limit = limitOn(this.#facts.limits, day)
    const { waivedCents, refunds } = limitByEarlierRules(day, lines, limit, (month) => this.#totalsOf(month))
    for (const [line, cents] of refunds) this.balance.refund(line, cents)
    return waivedCents > 0
      ? [organizationLine('waiver', day, 'Not charged: usage beyond your spending limit', -waivedCents)]
      : []
  }

  #totalsOf(month: string): MonthTotals {
    return entryOf(this.months, month, () => ({ ...NO_TOTALS }))
  }
}
