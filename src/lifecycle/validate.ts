import type { Backend, Resource, Spec } from '../backends/backend.ts'
import { offeredPlans } from '../billing/plan.ts'
import { badRequest } from '../errors.ts'

const MAX_OPTIONS_LENGTH = 16 * 1024

export function assertAcceptable(backend: Backend, wanted: Spec, current?: Resource): void {
  const offered = offeredPlans(backend.plans)
  if (wanted.plan !== current?.plan && !offered.includes(wanted.plan)) {
    throw badRequest(`plan must be one of: ${offered.join(', ')}.`)
  }
  if (JSON.stringify(wanted.options).length > MAX_OPTIONS_LENGTH) {
    throw badRequest('options must be at most 16 KiB of JSON.')
  }
  const refusal = backend.validate?.(wanted, current)
  if (refusal) throw badRequest(refusal)
}
