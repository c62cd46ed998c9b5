import type { Statement } from '../../db/statement.ts'
import { badRequest, conflict } from '../../lib/http-errors.ts'
import { OPERATOR } from '../../model/order.ts'
import type { Plan } from '../../model/plan.ts'
import { findPlan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { transition } from '../lifecycle/transition.ts'
import { specOf } from '../open-resource.ts'
import { phaseOf } from '../phase.ts'
import { changeResource } from './change.ts'
import { assertAcceptable } from './validate.ts'

/** The operator's change of a resource's plan, which may be to one that customers cannot choose. With `from`, it must still be on that plan. */
export async function moveToPlan(
  runtime: Runtime,
  id: string,
  plan: string,
  { from, alongWith }: { from?: string; alongWith?: Statement[] } = {},
): Promise<void> {
  requireDeclaredPlan(runtime, plan)
  await changeResource(runtime, id, { ...OPERATOR, alongWith }, async ({ record, resource }, customer) => {
    const isRepeat = record.plan === plan
    if (isRepeat && phaseOf(record).name !== 'updateFailed') return undefined
    if (!isRepeat && record.plan !== (from ?? record.plan))
      throw conflict(`Its plan has been changed to ${record.plan}.`)
    const spec = { ...specOf(record, resource.options), plan }
    await assertAcceptable(runtime, spec, customer, resource, plan)
    const summary = isRepeat ? 'Tried the move again' : `Changed plan from ${record.plan} to ${plan}`
    return { event: { type: 'changed', spec, planRequestedBy: 'operator', summary } }
  })
}

/** Puts a resource back on its running plan, unless it has been changed since the move that made `generation`. */
export async function callOffMove(
  runtime: Runtime,
  record: ResourceRecord,
  generation: number,
): Promise<void> {
  const summary = `Called off the move to ${record.plan}`
  await transition(runtime, record, { events: [{ type: 'moveCalledOff', summary }], generation, ...OPERATOR })
}

export function requireDeclaredPlan({ plans }: Runtime, id: string): Plan {
  const plan = findPlan(plans, id)
  if (!plan) throw badRequest(`plan must be one of: ${Object.keys(plans).join(', ')}.`)
  return plan
}
