import { fitsOptions, OPTIONS_RULE } from '../../lib/fields.ts'
import { badRequest } from '../../lib/http-errors.ts'
import { isSameJson } from '../../lib/text.ts'
import type { Customer } from '../../model/account.ts'
import type { Resource, Spec } from '../../model/backend.ts'
import { offeredPlans } from '../../model/plan.ts'
import type { Runtime } from '../../runtime.ts'
import { callInRequest } from '../errors/call-in-request.ts'
import { secretValuesOf } from '../open-resource.ts'

export async function assertAcceptable(
  runtime: Runtime,
  wanted: Spec,
  customer: Customer,
  current?: Resource,
  /** Allowed although it is not offered, as the current plan is: the running plan, or the operator's choice. */
  alsoAllowed?: string,
): Promise<void> {
  const { backend, env, log } = runtime
  const offered = offeredPlans(runtime.plans, wanted.organizationId)
  if (![...offered, current?.plan, alsoAllowed].includes(wanted.plan)) {
    throw badRequest(`plan must be one of: ${offered.join(', ')}.`)
  }
  // Options that an earlier release accepted must not block another change.
  const hasNewOptions = !current || !isSameJson(wanted.options, current.options)
  if (hasNewOptions && !fitsOptions(wanted.options)) throw badRequest(`options ${OPTIONS_RULE}.`)
  const refusal = await callInRequest(
    runtime,
    'validate',
    { ...wanted, secretValues: current && secretValuesOf(current) },
    () => backend.validate?.(wanted, { env, log, customer, current }),
  )
  if (refusal) throw badRequest(refusal)
}
