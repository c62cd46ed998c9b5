// A resource's use against its allowances, worked out by the code that bills it.

import { Books } from '../billing/charges.ts'
import type { PlanPeriod } from '../billing/ledger.ts'
import { dayOf, monthOf, startOfDay, startOfMonth } from '../lib/time.ts'
import type { Standing } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { Runtime } from '../runtime.ts'
import { findPeriodsSince, findPrices, sumUsage } from '../store/ledger.ts'
import type { Statement } from '../store/statement.ts'
import { pricesOf } from './ledger.ts'

type Rows<Statements> = {
  [Index in keyof Statements]: Statements[Index] extends Statement<infer Row> ? Row[] : never
}
type StandingStatements = [ReturnType<typeof findPrices>, Statement<PlanPeriod>, ReturnType<typeof sumUsage>]

export type StandingRows = Rows<StandingStatements>

/** For the end of the batch that reads the resource. `standingsOf` takes their rows. */
export const findStandings = (id: string, now: number): StandingStatements => [
  findPrices(),
  findPeriodsSince(id, startOfMonth(now)),
  sumUsage(id, monthOf(now)),
]

/** Of the plan that is running, which is not the one that was asked for while a change is pending or has failed. */
export function standingsOf(
  runtime: Runtime,
  { id, plan: wanted, runningPlan: plan = wanted }: ResourceRecord,
  [priceRows, periods, totals]: StandingRows,
  now: number,
): Standing[] {
  const prices = pricesOf(runtime, priceRows)
  if (!prices.some((price) => price.plan === plan)) return []

  // A resource that has not run yet is shown what it would have if it began now.
  const fact = { resourceId: id, resourceName: '', generation: 0, plan }
  const hasRun = periods.some(({ resourceId }) => resourceId === id)
  const books = new Books({
    prices,
    periods: hasRun ? periods : [...periods, { ...fact, startedAt: now, endedAt: Infinity }],
  })

  // Neither the month's total nor its allowance depends on the day of each use.
  const [day, month] = [dayOf(now), monthOf(now)]
  const usage = totals.map((total) => ({ ...fact, ...total, resourceId: total.isOwn ? id : '', day, month }))
  books.skipDays(startOfMonth(now), startOfDay(now))
  books.charge({ dayStart: startOfDay(now), usage }, now + 1)

  return books
    .monthOfUse(month)
    .standings(fact, now)
    .map((standing) => {
      const level = totals.find(({ meter }) => meter === standing.meter)?.level ?? 0
      return standing.kind === 'gauge' ? { ...standing, level } : standing
    })
}
