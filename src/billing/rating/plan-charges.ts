// What is charged for time: the plan, and its read regions.

import { compareText, entryOf } from '../../lib/collections.ts'
import { dayOf, monthLength, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Basis, PlanFacts, PlanPeriod } from './facts.ts'
import { addToLine, basisOf, termsAt } from './facts.ts'
import { RunningTotal } from './running-total.ts'
import type { Terms } from './terms.ts'

/** The part of a period that lies in one day. */
export interface PeriodSlice extends Basis {
  period: PlanPeriod
  terms: Terms
  time: number
  /** Less than `time` where another resource is already paying for a plan that they share. */
  paidTime: number
  /** The part of `paidTime` that a trial covers. */
  trialTime: number
}

/** The slices from a day's start to `until`, in the order in which they began. */
export function slicesOf(
  { prices, periods, trials = [] }: PlanFacts,
  dayStart: number,
  until: number,
): PeriodSlice[] {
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
      const trial = trials.find(({ plan }) => plan === period.plan)
      const trialTime = trial
        ? Math.max(Math.min(end, trial.endsAt) - Math.max(paidFrom, trial.startedAt), 0)
        : 0
      return { ...basis, period, terms, time: end - start, paidTime: Math.max(end - paidFrom, 0), trialTime }
    })
}

/** The month's running totals, by who pays, carried from day to day. */
type Totals = Map<string, RunningTotal>

const totalOf = (totals: Totals, key: string): RunningTotal => entryOf(totals, key, () => new RunningTotal())

/** The lines for each slice's plan and read regions. */
export function planCharges(slices: PeriodSlice[], dayStart: number, totals: Totals): Charge[] {
  const day = dayOf(dayStart)
  const month = monthLength(dayStart)
  const lines = new Map<string, Charge>()

  for (const { period, terms, holder, isShared, time, paidTime, trialTime } of slices) {
    const { resourceId, resourceName, plan, readRegions = 0 } = period
    const line = { day, resourceId, resourceName, plan }
    const note = trialTime === time ? ', free trial' : isShared ? ', once for the organization' : ''
    const label = `${terms.label} plan${note}`
    const planCents = totalOf(totals, holder).add(terms.monthlyCents, paidTime - trialTime, month)
    addToLine(lines, { ...line, kind: 'plan', label, cents: planCents })

    if (!terms.readRegionCents || readRegions === 0) continue
    const cents = totalOf(totals, `regions ${resourceId}`).add(
      terms.readRegionCents,
      readRegions * time,
      month,
    )
    addToLine(lines, { ...line, kind: 'regions', label: 'Read regions', cents })
  }
  return [...lines.values()]
}
