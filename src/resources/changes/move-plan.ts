import { describePlanPrice, planFeatures } from '../../billing/plans/describe.ts'
import { badRequest } from '../../lib/http-errors.ts'
import type { NewNotice } from '../../model/notice.ts'
import { OPERATOR } from '../../model/order.ts'
import { resourcePath } from '../../model/paths.ts'
import type { Plan } from '../../model/plan.ts'
import { findPlan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import type { Runtime } from '../../runtime.ts'
import { specOf } from '../open-resource.ts'
import { changeResource } from './change.ts'
import { assertAcceptable } from './validate.ts'

/** The operator's change of a resource's plan, which may be to one that customers cannot choose. */
export async function moveToPlan(runtime: Runtime, id: string, plan: string): Promise<void> {
  const target = requireDeclaredPlan(runtime, plan)
  await changeResource(runtime, id, OPERATOR, async ({ record, resource }, customer) => {
    if (record.plan === plan) return undefined
    const spec = { ...specOf(record, resource.options), plan }
    await assertAcceptable(runtime, spec, customer, resource, plan)
    const summary = `Changed plan from ${record.plan} to ${plan}`
    return {
      event: { type: 'changed', spec, planRequestedBy: 'operator', summary },
      notices: [await moveNotice(runtime, record, plan, target)],
    }
  })
}

export function requireDeclaredPlan({ plans }: Runtime, id: string): Plan {
  const plan = findPlan(plans, id)
  if (!plan) throw badRequest(`plan must be one of: ${Object.keys(plans).join(', ')}.`)
  return plan
}

function moveNotice(
  runtime: Runtime,
  record: ResourceRecord,
  plan: string,
  target: Plan,
): Promise<NewNotice> {
  const { id, name, organizationId, generation } = record
  const before = findPlan(runtime.plans, record.plan)
  const from = before ? `${before.label} (${describePlanPrice(before)})` : record.plan
  return composeNotice(runtime, {
    kind: 'plan-moved',
    organizationId,
    resourceId: id,
    plan,
    cause: [id, generation],
    headline: `${name} is moving to the ${target.label} plan`,
    paragraphs: [
      `${runtime.productName} is moving your Fly.io extension ${name} from the plan ${from} to ${target.label} (${describePlanPrice(target)}).`,
      ...planFeatures(target),
      'The new price applies from when the new plan runs. An admin can choose another plan here:',
    ],
    path: `${resourcePath(id)}/settings`,
  })
}
