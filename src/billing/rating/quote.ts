import { sumOf } from '../../lib/collections.ts'
import { DAY, dayOf, monthOf } from '../../lib/time.ts'
import type { BillTotals, Charge } from '../../model/bill.ts'
import { rateMonth } from './month.ts'
import { GOOD_STANDING } from './standing.ts'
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
  const end = monthStart + days * DAY
  const usage = Object.entries(quantities)
    .filter(([, quantity]) => quantity > 0)
    .map(([meter, quantity]) => {
      const isUsedOn = (index: number): boolean => index === days - 1 || terms.meters[meter]?.kind === 'gauge'
      return {
        ...fact,
        meter,
        quantities: Array.from({ length: days }, (_, index) => (isUsedOn(index) ? quantity : undefined)),
      }
    })
  const facts = {
    month: monthOf(monthStart),
    prices: [{ plan, effectiveAt: 0, terms }],
    periods: [{ ...fact, startedAt: monthStart, endedAt: end, readRegions, wasDeleted: true }],
    usage,
    amendments: [],
  }
  const { lines, standings } = rateMonth(facts, { start: monthStart, end })
  const [from, to] = [dayOf(monthStart), dayOf(end - 1)]
  const totalCents = sumOf(lines, ({ cents }) => cents)
  return { from, to, asOf: end, totalCents, ...(standings.get(to) ?? GOOD_STANDING), charges: lines }
}
