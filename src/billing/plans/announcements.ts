// What is about to change in the price of an organization's plans, in the same words on a page and in a notice.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { DAY, dayOf, formatTime } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import { organizationPath } from '../../model/paths.ts'
import type { Plan } from '../../model/plan.ts'
import { findPlan, planAt } from '../../model/plan.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import type { Runtime } from '../../runtime.ts'
import type { Trial } from '../rating/facts.ts'
import { describePlanPrice, describeTerms } from './describe.ts'
import { findPlansInUse } from './trial-sql.ts'

const TRIAL_WARNING = 3 * DAY

/** The paragraphs that tell of a plan's `next`, or none. */
export function describePriceChange(plan: Plan): string[] {
  if (!plan.next) return []
  const later = planAt(plan, Infinity)
  const [before, after] = [describeTerms(plan), describeTerms(later)]
  if (before === after) return []

  const cutsIncluded = Object.entries(plan.meters ?? {}).some(
    ([name, { included }]) => included > (later.meters?.[name]?.included ?? 0) && later.overage !== 'refuse',
  )
  const changesBasis = plan.scope !== later.scope || plan.prorateIncluded !== later.prorateIncluded
  const waitsForMonth = (cutsIncluded || changesBasis) && !plan.next.from.endsWith('-01')
  return [
    `The terms of the ${plan.label} plan change on ${plan.next.from}, at 00:00 UTC.`,
    `Until then: ${before}.`,
    `From then on: ${after}.`,
    ...(waitsForMonth
      ? [
          'A smaller included amount, or a change in how it is shared or prorated, waits for the first of the next month.',
        ]
      : []),
  ]
}

export function describeTrial(plan: Plan, { endsAt }: Trial): string {
  const price = describePlanPrice(planAt(plan, endsAt))
  return `The free trial of the ${plan.label} plan ends on ${formatTime(endsAt)}. The plan then costs ${price}.`
}

/** When each trial's notice is due, as far as that is still to come. */
export const trialWarningTimes = (trials: Trial[], now: number): number[] =>
  trials.map(({ endsAt }) => endsAt - TRIAL_WARNING).filter((time) => time > now)

/** The notices of dated prices and of trials that end soon. Each has the same id every time, and so is sent once. */
export async function planNotices(
  runtime: Runtime,
  organizationId: string,
  trials: Trial[],
): Promise<NewNotice[]> {
  const { plans, db } = runtime
  const now = Date.now()
  const ending = trials.filter(({ endsAt }) => endsAt > now && endsAt - TRIAL_WARNING <= now + CLOCK_SLACK)
  if (ending.length === 0 && Object.values(plans).every(({ next }) => !next)) return []

  const notices: NewNotice[] = []
  for (const { plan: id } of await db.all(findPlansInUse(organizationId))) {
    const plan = findPlan(plans, id)
    if (!plan) continue
    const common = { organizationId, plan: id, path: organizationPath(organizationId) }
    const advice = 'An admin can change the plan of an extension, or delete it, on its Settings page:'

    const change = describePriceChange(plan)
    if (plan.next && change.length > 0) {
      const draft = {
        topic: `price ${organizationId} ${id}`,

        cause: [organizationId, id, plan.next.from, describeTerms(planAt(plan, Infinity))],
        headline: `the ${plan.label} plan changes on ${plan.next.from}`,
        paragraphs: [...change, advice],
      }
      notices.push(await composeNotice(runtime, { kind: 'price-change', ...common, ...draft }))
    }

    const trial = ending.find((trial) => trial.plan === id)
    if (trial) {
      const draft = {
        expiresAt: trial.endsAt,
        cause: [organizationId, id],
        headline: `your free trial of the ${plan.label} plan ends on ${dayOf(trial.endsAt)}`,
        paragraphs: [describeTrial(plan, trial), advice],
      }
      notices.push(await composeNotice(runtime, { kind: 'trial-ending', ...common, ...draft }))
    }
  }
  return notices
}
