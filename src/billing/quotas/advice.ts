import { DAY, monthLength, startOfMonth } from '../../lib/time.ts'
import type { Plan, QuotaUsage } from '../../model/plan.ts'
import { findPlan, offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { openLeaving } from '../bills/cost-of-leaving.ts'
import { lossesOf } from '../plans/losses.ts'
import { quote } from '../rating/quote.ts'
import { termsOfPlan } from '../rating/terms.ts'

// Which other plan a customer is told of when an allowance is nearly used up.

/** By meter: a counter's total for the month, or a gauge's level. */
type Quantities = Record<string, number>

function monthCostOn(plan: Plan, quantities: Quantities): number {
  const monthStart = startOfMonth(Date.now())
  return quote({
    plan: 'example',
    terms: termsOfPlan(plan),
    monthStart,
    days: monthLength(monthStart) / DAY,
    quantities,
  }).totalCents
}

const hasRoom = ({ overage, meters = {} }: Plan, quantities: Quantities): boolean =>
  Object.entries(quantities).every(
    ([meter, needed]) =>
      meters[meter] !== undefined && (overage !== 'refuse' || meters[meter].included >= needed),
  )

/** Sentences on a plan that lifts the cap or saves money, with what it lacks. There may be none. */
export async function adviceOnPlans(
  runtime: Runtime,
  record: ResourceRecord,
  quotas: QuotaUsage[],
  near: QuotaUsage,
): Promise<string[]> {
  const { plans, suggestsCheaperPlans } = runtime
  const current = findPlan(plans, record.runningPlan ?? record.plan)
  // One resource's change of plan would not take the other resources' use with it.
  if (!current || (!near.isCapped && (near.isShared || !suggestsCheaperPlans))) return []

  const soFar = Object.fromEntries(
    quotas.map(({ meter, used, level, sharedLevel }) => [meter, Math.ceil(sharedLevel ?? level ?? used)]),
  )
  const needed = { ...soFar, [near.meter]: Math.max(soFar[near.meter] ?? 0, near.included + 1) }
  const cheapestFirst = offeredPlans(plans, record.organizationId)
    .map((id) => ({ id, plan: plans[id] as Plan }))
    .filter(({ plan }) => plan !== current && hasRoom(plan, needed))
    .map((choice) => ({ ...choice, cents: monthCostOn(choice.plan, soFar) }))
    .sort((a, b) => a.cents - b.cents)
  const [cheapest] = cheapestFirst
  if (near.isCapped)
    return cheapest
      ? [`The ${cheapest.plan.label} plan allows more.`, ...lossesOf(current, cheapest.plan)]
      : []

  // The forecast takes a query, so it is made only for plans that look cheaper by the use so far.
  const promising = cheapestFirst.filter(({ cents }) => cents < monthCostOn(current, soFar))
  if (promising.length === 0) return []
  const leaving = await openLeaving(runtime, record)
  const atThisRate = { ...soFar }
  for (const { meter, kind } of quotas)
    if (kind === 'counter') atThisRate[meter] = await leaving.monthlyUse(meter)
  for (const { id, plan } of promising) {
    const savesEachMonth =
      hasRoom(plan, atThisRate) && monthCostOn(plan, atThisRate) < monthCostOn(current, atThisRate)
    if (!savesEachMonth || (await leaving.costByMonthEnd(id)) >= 0) continue
    return [`The ${plan.label} plan costs less for this much use.`, ...lossesOf(current, plan)]
  }
  return []
}
