import { DAY, dayOf, monthOf } from '../lib/time.ts'
import type { Bill } from './bill.ts'
import { billOf, rangeOf } from './bill.ts'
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
export function quote({ plan, terms, monthStart, days, readRegions, quantities }: Scenario): Bill {
  const fact = { resourceId: 'example', resourceName: 'example', generation: 1, plan }
  const endedAt = monthStart + days * DAY
  const everyDay = Array.from({ length: days }, (_, index) => dayOf(monthStart + index * DAY))
  const usage = Object.entries(quantities).flatMap(([meter, quantity]) => {
    const usedOn = terms.meters[meter]?.kind === 'gauge' ? everyDay : everyDay.slice(-1)
    return usedOn.map((day) => ({ ...fact, day, meter, month: monthOf(monthStart), quantity }))
  })
  const ledger = {
    prices: [{ plan, effectiveAt: 0, terms }],
    periods: [{ ...fact, startedAt: monthStart, endedAt, readRegions }],
    usage: usage.filter(({ quantity }) => quantity > 0),
  }
  return billOf(ledger, rangeOf({ to: dayOf(endedAt - 1) }, endedAt))
}
