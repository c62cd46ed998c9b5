import { conflict, notFound } from '../../lib/http-errors.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf } from '../../lib/time.ts'
import { firstEditableDay } from '../../model/billing-calendar.ts'
import { findPlan } from '../../model/plan.ts'
import type { Runtime } from '../../runtime.ts'
import { priceAt } from '../rating/facts.ts'
import { termsOf } from '../rating/terms.ts'
import { markStaleOnPlan } from '../revenue/revenue-sql.ts'
import { findPrices, recordPrices, replacePrices } from './price-sql.ts'
import { pricesOf } from './prices.ts'

/** Gives the days that are still open the plan's declared terms, which would otherwise start at the next midnight. */
export async function withdrawPrice(runtime: Runtime, plan: string): Promise<{ from: Day }> {
  const { db, plans } = runtime
  const declared = findPlan(termsOf(plans), plan)
  if (!declared) throw notFound('No such plan is declared.')
  const now = Date.now()
  // A dated price never starts before its date, which may be today.
  const datedFrom = findPlan(runtime.backend.plans, plan)?.next?.from
  const from = datedFrom === dayOf(now) ? datedFrom : firstEditableDay(now)
  const prices = pricesOf(runtime, await db.all(findPrices()))

  const storedAt = (time: number): string => JSON.stringify(priceAt(prices, plan, time).terms)
  if ([Date.parse(from), now].every((time) => storedAt(time) === JSON.stringify(declared))) {
    throw conflict('The open days already have the price that is deployed. Deploy the right price first.')
  }
  await db.batch(
    ...replacePrices(plan, declared, Date.parse(from)),
    ...recordPrices(plans, now),
    markStaleOnPlan(plan, now),
  )
  runtime.priceCache.readAt = -Infinity
  return { from }
}
