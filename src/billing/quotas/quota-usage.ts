// A resource's use against its allowances, worked out by the code that bills it.

import type { Statement } from '../../db/statement.ts'
import { dayOf, monthOf, SECOND, startOfDay } from '../../lib/time.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { Runtime } from '../../runtime.ts'
import { pricesOf } from '../plans/prices.ts'
import type { Price } from '../rating/facts.ts'
import { Rater } from '../rating/rater.ts'
import type { RecordWithQuotaFacts, SharedSum, UsageFacts } from './quota-sql.ts'
import { findWithoutQuotaFacts, findWithQuotaFacts } from './quota-sql.ts'

/** Prices are stored a day before they start, so allowances can go by a copy of this age. Bills never do. */
const PRICES_TRUSTED_FOR = 10 * SECOND

const NO_USAGE: UsageFacts = { periods: [], own: [], ownLevels: [] }

const hasMeters = ({ terms }: Price): boolean => Object.keys(terms.meters).length > 0

/** Finds a resource's row, also if it is deleted, with what `quotaUsageOf` needs. */
export function findForQuotas(
  { priceCache }: Runtime,
  id: string,
  now: number,
): Statement<RecordWithQuotaFacts> {
  const withPrices = Math.abs(now - priceCache.readAt) >= PRICES_TRUSTED_FOR
  const prices = priceCache.prices as Price[]
  if (!withPrices && !prices.some(hasMeters)) return findWithoutQuotaFacts(id)
  const withSharing = withPrices || prices.some(({ terms }) => terms.scope === 'organization')
  return findWithQuotaFacts(id, now, { withPrices, withSharing })
}

/** Of the plan that is running, which is not the one that was asked for while a change is pending or has failed. */
export function quotaUsageOf(runtime: Runtime, record: RecordWithQuotaFacts, now: number): QuotaUsage[] {
  const { id, plan: wanted, runningPlan: plan = wanted, priceFacts, usageFacts, sharedFacts = '[]' } = record
  if (priceFacts)
    Object.assign(runtime.priceCache, { prices: pricesOf(runtime, JSON.parse(priceFacts)), readAt: now })
  const prices = runtime.priceCache.prices as Price[]
  if (!prices.some((price) => price.plan === plan && hasMeters(price))) return []
  const { periods, own, ownLevels }: UsageFacts = usageFacts ? JSON.parse(usageFacts) : NO_USAGE
  const shared: SharedSum[] = JSON.parse(sharedFacts).filter((sum: SharedSum) => sum.plan === plan)

  // A resource that has not run yet is shown what it would have if it began now.
  const fact = { resourceId: id, resourceName: '', generation: 0, plan }
  const hasRun = periods.some(({ resourceId }) => resourceId === id)
  const rater = new Rater({
    month: monthOf(now),
    prices,
    periods: hasRun ? periods : [...periods, { ...fact, startedAt: now, endedAt: Infinity }],
  })

  // Neither the month's total nor its allowance depends on the day of each use.
  const [day, month] = [dayOf(now), monthOf(now)]
  const ofOthers = shared
    .filter((sum) => sum.month === month)
    .map((sum) => {
      const ownQuantity =
        own.find((ownSum) => ownSum.plan === plan && ownSum.meter === sum.meter)?.quantity ?? 0
      return { ...sum, resourceId: '', quantity: Math.max(sum.quantity - ownQuantity, 0) }
    })
  rater.skipDays(startOfDay(now))
  rater.charge({ dayStart: startOfDay(now), usage: [] }, now + 1)
  const { monthlyUsage } = rater
  for (const sum of [...ofOthers, ...own])
    monthlyUsage.chargeUsage({ ...fact, ...sum, day, month }, startOfDay(now))

  return monthlyUsage.quotas(fact, now).map((quota) => {
    if (quota.kind !== 'gauge') return quota
    const isOfMeter = ({ meter }: { meter: string }): boolean => meter === quota.meter
    const level = own.find(isOfMeter)?.level ?? 0
    const ofAll = shared.find((sum) => sum.month === '' && isOfMeter(sum))?.quantity ?? 0
    const levelOfOthers = ofAll - (ownLevels.find(isOfMeter)?.level ?? 0)
    return { ...quota, level, sharedLevel: quota.isShared ? level + levelOfOthers : undefined }
  })
}
