// A resource's use against its allowances, worked out by the code that bills it.

import { dayOf, monthOf, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { pricesOf } from '../plans/prices.ts'
import { byResource } from '../rating/facts.ts'
import { Rater } from '../rating/rater.ts'
import type { QuotaFactRow } from './quota-sql.ts'
import { factsOf } from './quota-sql.ts'

/** Of the plan that is running, which is not the one that was asked for while a change is pending or has failed. */
export function quotaUsageOf(
  runtime: Runtime,
  { id, plan: wanted, runningPlan: plan = wanted }: ResourceRecord,
  rows: QuotaFactRow[],
  now: number,
): QuotaUsage[] {
  const { prices: priceRows, periods, sums, otherLevels } = factsOf(rows)
  const prices = pricesOf(runtime, priceRows)
  if (!prices.some((price) => price.plan === plan)) return []

  // A resource that has not run yet is shown what it would have if it began now.
  const fact = { resourceId: id, resourceName: '', generation: 0, plan }
  const hasRun = periods.some(({ resourceId }) => resourceId === id)
  const rater = new Rater({
    prices,
    periods: hasRun ? periods : [...periods, { ...fact, startedAt: now, endedAt: Infinity }],
  })

  // Neither the month's total nor its allowance depends on the day of each use.
  const [day, month] = [dayOf(now), monthOf(now)]
  const usage = sums.map((sum) => ({ ...fact, ...sum, resourceId: sum.isOwn ? id : '', day, month }))
  rater.skipDays(startOfMonth(now), startOfDay(now))
  rater.charge({ dayStart: startOfDay(now), usage: [] }, now + 1)
  for (const row of usage.sort(byResource)) rater.monthlyUsage(month).chargeUsage(row, startOfDay(now))

  return rater
    .monthlyUsage(month)
    .quotas(fact, now)
    .map((quota) => {
      if (quota.kind !== 'gauge') return quota
      const level = sums.find(({ meter }) => meter === quota.meter)?.level ?? 0
      const others = otherLevels.find(({ meter }) => meter === quota.meter)?.level ?? 0
      return { ...quota, level, sharedLevel: quota.isShared ? level + others : undefined }
    })
}
