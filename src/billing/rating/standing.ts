// Whether resources are within what their plans include.

import { sumOf } from '../../lib/collections.ts'
import type { Standing } from '../../model/bill.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { MonthFacts } from './facts.ts'
import { basisOf, termsAt } from './facts.ts'
import type { GaugeLevels } from './gauges.ts'
import type { MonthlyUsage } from './monthly-usage.ts'

export const GOOD_STANDING: Standing = { exceedsPlanLimits: false, overageAllowed: true }

/** What is held against `included`. A cap on a gauge holds its level, whatever the month's mean. */
export const limitedAmountOf = ({ used, isCapped, level, sharedLevel = level }: QuotaUsage): number =>
  (isCapped ? sharedLevel : undefined) ?? used

/** A cap refuses the request that would pass it, so usage stops just short of it: 99% counts as reached. */
export function isPastLimit(quota: QuotaUsage): boolean {
  const amount = limitedAmountOf(quota)
  return amount > 0 && (quota.isCapped ? amount * 100 >= quota.included * 99 : amount > quota.included)
}

/** Of the resources that run until `end`, or only of `resourceId`. */
export function standingAt(
  { month, prices, periods }: MonthFacts,
  usage: MonthlyUsage,
  levels: GaugeLevels,
  end: number,
  resourceId?: string,
): Standing {
  const time = end - 1
  const running = periods.filter(({ startedAt, endedAt }) => startedAt < end && endedAt >= end)
  const holders = [
    ...Map.groupBy(running, (period) => basisOf(prices, period, Date.parse(month)).holder).values(),
  ]
  const standing = { ...GOOD_STANDING }
  for (const sharers of holders) {
    const period = sharers.find((sharer) => sharer.resourceId === (resourceId ?? sharer.resourceId))
    if (!period) continue
    const withLevel = (quota: QuotaUsage): QuotaUsage =>
      quota.kind === 'gauge'
        ? {
            ...quota,
            level: sumOf(sharers, (sharer) => levels.levelOf(sharer.resourceId, quota.meter, time)),
          }
        : quota
    standing.exceedsPlanLimits ||= usage.quotas(period, time).map(withLevel).some(isPastLimit)
    standing.overageAllowed &&= termsAt(prices, period.plan, time).overage === 'bill'
  }
  return standing
}
