// The days that have not closed. They are rated afresh each time, and go on from what the ledger has carried.

import { sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf, daysBetween, monthOf } from '../../lib/time.ts'
import type { Charge, Standing } from '../../model/bill.ts'
import { closedUntil } from '../../model/billing-calendar.ts'
import type { Runtime } from '../../runtime.ts'
import type { Books } from '../ledger/books.ts'
import type { Scenario } from '../ledger/rate-span.ts'
import { rateSpan } from '../ledger/rate-span.ts'
import { Accountant, NO_ACCOUNT, NO_TOTALS } from '../rating/accountant.ts'
import { inBillOrder } from '../rating/facts.ts'
import type { Spending } from '../rating/spending-limit.ts'
import { limitOn } from '../rating/spending-limit.ts'
import { GOOD_STANDING } from '../rating/standing.ts'

export interface OpenDays {
  /** In the order of a bill. */
  lines: Charge[]
  standings: Map<Day, Standing>
  /** As it stands after the last day. */
  accountant: Accountant
}

/** Another request's clock may be ahead, and have stored a day that is still open by this one's. */
export const firstOpenTime = ({ ledger, now }: Books): number =>
  Math.max(closedUntil(now), ledger?.closedUntil ?? 0)

/** For books that are not behind. One resource's days are before any limit or credit. */
export async function rateOpenDays(
  runtime: Runtime,
  books: Books,
  end: number,
  scenario: Scenario = {},
): Promise<OpenDays> {
  const span = { start: firstOpenTime(books), end }
  const pages: Charge[][] = []
  const standings = new Map<Day, Standing>()
  for await (const rated of rateSpan(runtime, books, span, scenario)) {
    pages.push(rated.lines)
    for (const [day, { exceedsPlanLimits, overageAllowed }] of rated.standings) {
      const ofOthers = standings.get(day) ?? GOOD_STANDING
      standings.set(day, {
        exceedsPlanLimits: exceedsPlanLimits || ofOthers.exceedsPlanLimits,
        overageAllowed: overageAllowed && ofOthers.overageAllowed,
      })
    }
  }

  const byDay = Map.groupBy(pages.flat().sort(inBillOrder), ({ day }) => day)
  const accountant = new Accountant(scenario.resourceId === undefined ? books : NO_ACCOUNT)
  // In a day's first millisecond it has no time yet, but may have a credit or a charge.
  const lines = daysBetween(span.start, end === books.now ? end + 1 : end).flatMap((day) => {
    const ofDay = byDay.get(day) ?? []
    return [...ofDay, ...accountant.endDay(day, ofDay)]
  })
  return { lines, standings, accountant }
}

/** This month's, after the open days up to now. */
export function spendingOf({ limits, held, prices, now }: Books, accountant: Accountant): Spending {
  const { chargedCents, waivedCents } = accountant.months.get(monthOf(now)) ?? NO_TOTALS
  const isGauge = (meter: string): boolean =>
    prices.some(({ terms }) => terms.meters[meter]?.kind === 'gauge')
  const counted = held.filter(({ day, meter }) => day.startsWith(monthOf(now)) && !isGauge(meter))
  const heldCents = sumOf(counted, ({ cents }) => cents)
  return { limitCents: limitOn(limits, dayOf(now))?.cents, chargedCents, waivedCents, heldCents }
}
