import { badRequest } from '../../lib/http-errors.ts'
import type { Spec } from '../../model/backend.ts'
import type { Provisioned, Requester } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import { recordRecovery } from '../errors/error-sql.ts'
import { sealSecrets, specOf } from '../open-resource.ts'
import { canRetry } from '../phase.ts'
import { changeResource } from './change.ts'
import { assertAcceptable } from './validate.ts'

const LABELS = {
  name: 'name',
  plan: 'plan',
  primaryRegion: 'primary region',
  readRegions: 'read regions',
  ipAddress: 'IP address',
} as const

const show = (value: string | string[] | undefined): string => [value ?? []].flat().join(', ') || 'none'

/** Option values are sealed, so the timeline gets only their names. */
function differences(before: Spec, after: Spec): string[] {
  const fields = (Object.keys(LABELS) as (keyof typeof LABELS)[])
    .filter((field) => JSON.stringify(before[field]) !== JSON.stringify(after[field]))
    .map((field) => `${LABELS[field]} from ${show(before[field])} to ${show(after[field])}`)
  const options = Object.keys(after.options)
    .filter((name) => JSON.stringify(before.options[name]) !== JSON.stringify(after.options[name]))
    .map((name) => `the option ${name}`)
  return [...fields, ...options]
}

/** What `patch` omits stays as it is, option by option. */
export function updateSpec(
  runtime: Runtime,
  id: string,
  patch: Partial<Spec>,
  requester: Requester,
): Promise<Provisioned> {
  return changeResource(runtime, id, requester, async ({ record, resource, secrets }, customer) => {
    if ((patch.id ?? id) !== id) throw badRequest('id must be the id in the URL.')
    if ((patch.organizationId ?? record.organizationId) !== record.organizationId) {
      throw badRequest('organization_id cannot change: an extension stays in its organization.')
    }
    const before = specOf(record, resource.options)
    const given = Object.fromEntries(Object.entries(patch).filter(([, value]) => value !== undefined))
    const spec = { ...before, ...given, options: { ...before.options, ...patch.options } }
    const changed = differences(before, spec)
    const planRequestedBy = patch.plan === undefined ? undefined : 'customer'
    if (changed.length === 0) {
      // Asking again for what failed is a retry.
      if (canRetry(record)) return { event: { type: 'changed', spec, planRequestedBy, summary: 'Retried' } }
      return planRequestedBy ? { event: { type: 'planConfirmed' } } : undefined
    }

    await assertAcceptable(runtime, spec, customer, resource, record.runningPlan)
    const sealedSecrets = await sealSecrets(runtime, id, { ...secrets, options: spec.options })
    const summary = `Changed ${changed.join('; ')}`
    return {
      event: { type: 'changed', spec, sealedSecrets, planRequestedBy, summary },
      statements: [recordRecovery(id, 'request')],
    }
  })
}
