import { sumOf } from '../../lib/collections.ts'
import { monthOf, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { openBooks } from '../ledger/close.ts'
import type { MonthFacts } from '../rating/facts.ts'
import { afterLeaving, monthAtRecentRate, withExpectedUsage } from '../rating/forecast.ts'
import { rateOpenDays } from './open-days.ts'

/** Prices a change of plan, or with no plan a deletion, against staying. */
export interface Leaving {
  /** What it would add to the bill at once. */
  costNow(plan?: string): Promise<number>
  /** What it would add to this month's forecast. */
  costByMonthEnd(plan: string): Promise<number>
  /** A counter's use in a whole month, at its recent rate. */
  monthlyUse(meter: string): Promise<number>
}

/** The amounts are after the spending limit, and before any credit. */
export async function openLeaving(
  runtime: Runtime,
  { id, organizationId }: ResourceRecord,
): Promise<Leaving> {
  const now = Date.now()
  const own = (await openBooks(runtime, { organizationId, resourceId: id }, now, {})).books
  // A limit is the whole organization's, so its other resources then count too.
  const books =
    own.account?.limitCents === undefined
      ? own
      : (await openBooks(runtime, { organizationId }, now, {})).books
  const { resourceId } = books

  async function centsUntil(end: number, change: (facts: MonthFacts) => MonthFacts): Promise<number> {
    const { lines } = await rateOpenDays(runtime, books, end, { resourceId, change })
    const counts = (line: Charge): boolean =>
      line.kind !== 'credit' && line.resourceId === (resourceId ?? line.resourceId)
    return sumOf(lines.filter(counts), ({ cents }) => cents)
  }
  const monthEnd = startOfMonth(now, 1)
  let stayingNow: Promise<number> | undefined
  return {
    async costNow(plan): Promise<number> {
      stayingNow ??= centsUntil(now, (facts) => facts)
      return (await centsUntil(now, (facts) => afterLeaving(facts, id, plan, now))) - (await stayingNow)
    },
    costByMonthEnd: async (plan) =>
      (await centsUntil(monthEnd, (facts) => withExpectedUsage(afterLeaving(facts, id, plan, now), now))) -
      (await centsUntil(monthEnd, (facts) => withExpectedUsage(facts, now))),
    async monthlyUse(meter): Promise<number> {
      let use = 0
      const measure = (facts: MonthFacts): MonthFacts => {
        if (facts.month === monthOf(now)) use = Math.max(use, monthAtRecentRate(facts, id, meter, now))
        return facts
      }
      await rateOpenDays(runtime, own, now + 1, { resourceId: id, change: measure })
      return use
    },
  }
}
