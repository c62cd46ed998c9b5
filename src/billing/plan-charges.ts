// What is charged for time: the plan, and its read regions.

import { compareText, entryOf } from '../lib/collections.ts'
import { dayOf, monthLength, startOfMonth } from '../lib/time.ts'
import type { Basis, Charge, Ledger, PlanPeriod } from './ledger.ts'
import { addToLine, basisOf, termsAt } from './ledger.ts'
import { RunningTotal } from './running-total.ts'
import type { Terms } from './terms.ts'

/** The part of a period that lies in one day. */
export interface Stint extends Basis {
  period: PlanPeriod
  terms: Terms
  time: number
  /** Less than `time` where another resource is already paying for a plan that they share. */
  paidTime: number
}

/** The stints from a day's start to `until`, in the order in which they began. */
export function stintsOf(
  { prices, periods }: Omit<Ledger, 'usage'>,
  dayStart: number,
  until: number,
): Stint[] {
  const monthStart = startOfMonth(dayStart)
  const startOf = ({ startedAt }: PlanPeriod): number => Math.max(startedAt, dayStart)
  const endOf = ({ endedAt }: PlanPeriod): number => Math.min(endedAt, until)
  const paidUntil = new Map<string, number>()

  return periods
    .filter((period) => startOf(period) < endOf(period))
    .sort((a, b) => startOf(a) - startOf(b) || compareText(a.resourceId, b.resourceId))
    .map((period) => {
      const basis = basisOf(prices, period, monthStart)
      const [start, end] = [startOf(period), endOf(period)]
      const paidFrom = Math.max(start, paidUntil.get(basis.holder) ?? 0)
      paidUntil.set(basis.holder, Math.max(paidFrom, end))
      const terms = termsAt(prices, period.plan, dayStart)
      return { ...basis, period, terms, time: end - start, paidTime: Math.max(end - paidFrom, 0) }
    })
}

/** `totals` are the month's, and are carried from day to day. */
export function planCharges(stints: Stint[], dayStart: number, totals: Map<string, RunningTotal>): Charge[] {
  const day = dayOf(dayStart)
  const month = monthLength(dayStart)
  const totalOf = (key: string): RunningTotal => entryOf(totals, key, () => new RunningTotal())
  const lines = new Map<string, Charge>()

  for (const { period, terms, holder, isShared, time, paidTime } of stints) {
    const { resourceId, resourceName, plan, readRegions = 0 } = period
    const line = { day, resourceId, resourceName, plan }
    const label = isShared ? `${terms.label} plan, once for the organization` : `${terms.label} plan`
    addToLine(lines, {
      ...line,
      kind: 'plan',
      label,
      cents: totalOf(holder).add(terms.monthlyCents, paidTime, month),
    })

    if (!terms.readRegionCents || readRegions === 0) continue
    const cents = totalOf(`regions ${resourceId}`).add(terms.readRegionCents, readRegions * time, month)
    addToLine(lines, { ...line, kind: 'regions', label: 'Read regions', cents })
  }
  return [...lines.values()]
}
