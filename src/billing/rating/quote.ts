import { DAY, dayOf, monthOf } from '../../lib/time.ts'
import type { BillTotals, Charge } from '../../model/bill.ts'
import { BillCalculator, rangeOf } from './bill-calculator.ts'
import type { Terms } from './terms.ts'

/** One resource that runs from the first of a month. */
export interface Scenario {
  plan: string
  terms: Terms
  monthStart: number
  days: number
  readRegions?: number
  /** By meter: a counter's total, or the level that a gauge has every day. */
  quantities: Record<string, number>
}

/** The bill that a scenario would get, from the code that makes real ones. */
export function quote({
  plan,
  terms,
  monthStart,
  days,
  readRegions,
  quantities,
}: Scenario): BillTotals & { charges: Charge[] } {
  const fact = { resourceId: 'example', resourceName: 'example', generation: 1, plan }
  const endedAt = monthStart + days * DAY
  const facts = {
    prices: [{ plan, effectiveAt: 0, terms }],
    periods: [{ ...fact, startedAt: monthStart, endedAt, readRegions, wasDeleted: true }],
  }
  const calculator = new BillCalculator(facts, rangeOf({ to: dayOf(endedAt - 1) }, endedAt))
  const charges: Charge[] = []
  for (let dayStart = monthStart; dayStart < endedAt; dayStart += DAY) {
    const isLastDay = dayStart + DAY === endedAt
    const usage = Object.entries(quantities)
      .filter(([meter, quantity]) => quantity > 0 && (isLastDay || terms.meters[meter]?.kind === 'gauge'))
      .map(([meter, quantity]) => ({
        ...fact,
        day: dayOf(dayStart),
        meter,
        month: monthOf(dayStart),
        quantity,
      }))
    charges.push(...calculator.next({ dayStart, usage }))
  }
  return { ...calculator.totals(), charges }
}
