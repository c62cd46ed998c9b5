// What a customer is warned of, in the same words on a page and in a notice.

import { DAY, monthLength, startOfMonth } from '../../lib/time.ts'
import type { Plan, QuotaUsage } from '../../model/plan.ts'
import { findPlan, offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { quote } from '../rating/quote.ts'
import { isPastLimit, limitedAmountOf } from '../rating/standing.ts'
import { termsOfPlan } from '../rating/terms.ts'

export interface AllowanceWarning {
  kind: 'allowance-near' | 'allowance-reached'
  quota: QuotaUsage
  headline: string
  advice: string
}

export function allowanceWarnings(
  plans: Record<string, Plan>,
  record: ResourceRecord,
  quotas: QuotaUsage[],
): AllowanceWarning[] {
  const isNear = (quota: QuotaUsage): boolean =>
    quota.included > 0 && limitedAmountOf(quota) * 100 >= quota.included * 80
  return quotas.filter(isNear).map((quota) => {
    const { label, included, isCapped, isShared } = quota
    const isReached = limitedAmountOf(quota) >= included || isPastLimit(quota)
    const allowance = `${isShared ? "the organization's" : "this month's"} allowance`
    const better = betterPlanFor(plans, record, quotas, quota)
    const suggestion =
      better && ` The ${better.label} plan ${isCapped ? 'allows more' : 'costs less for this much use'}.`
    return {
      kind: isReached ? 'allowance-reached' : 'allowance-near',
      quota,
      headline: `${label}: ${isReached ? `${allowance} is used up` : `over 80% of ${allowance} is used`}`,
      advice: `Use beyond it is ${isCapped ? 'refused' : 'billed'}.${suggestion ?? ''}`,
    }
  })
}

/** The cheapest plan that the customer can choose, and that lifts the cap or makes a month of this use cheaper. */
function betterPlanFor(
  plans: Record<string, Plan>,
  { organizationId, plan: wanted, runningPlan = wanted }: ResourceRecord,
  quotas: QuotaUsage[],
  near: QuotaUsage,
): Plan | undefined {
  const current = findPlan(plans, runningPlan)
  // One resource's change of plan would not take the other resources' use with it.
  if (!current || (near.isShared && !near.isCapped)) return undefined

  const quantities = Object.fromEntries(
    quotas.map(({ meter, used, level, sharedLevel }) => [meter, Math.ceil(sharedLevel ?? level ?? used)]),
  )
  const monthStart = startOfMonth(Date.now())
  const scenario = { plan: 'example', monthStart, days: monthLength(monthStart) / DAY, quantities }
  const centsOn = (plan: Plan): number => quote({ ...scenario, terms: termsOfPlan(plan) }).totalCents
  const hasRoom = ({ overage, meters = {} }: Plan): boolean =>
    quotas.every(({ meter }) => {
      const needed = Math.max(quantities[meter] ?? 0, meter === near.meter ? near.included + 1 : 0)
      return meters[meter] !== undefined && (overage !== 'refuse' || meters[meter].included >= needed)
    })

  const [cheapest] = offeredPlans(plans, organizationId)
    .map((id) => plans[id] as Plan)
    .filter((plan) => plan !== current && hasRoom(plan))
    .map((plan) => ({ plan, cents: centsOn(plan) }))
    .sort((a, b) => a.cents - b.cents)
  return cheapest && (near.isCapped || cheapest.cents < centsOn(current)) ? cheapest.plan : undefined
}
