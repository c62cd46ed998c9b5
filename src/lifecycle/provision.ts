import { conflict } from '../lib/http-errors.ts'
import { SECOND, within } from '../lib/time.ts'
import type { Spec } from '../model/backend.ts'
import type { Nonce, Order, Provisioned, Requester } from '../model/order.ts'
import { offeredPlans } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { Runtime } from '../runtime.ts'
import { saveAccount } from '../store/accounts.ts'
import { recordActivity } from '../store/activity.ts'
import { violated } from '../store/database.ts'
import { claimResource } from '../store/leases.ts'
import { spendNonce } from '../store/nonces.ts'
import { findLiveResource, insertResource, requireLive } from '../store/resources.ts'
import { insertToken } from '../store/tokens.ts'
import { issueCredentials } from './credentials.ts'
import { ring } from './doorbell.ts'
import { lookAt } from './reconcile.ts'
import { openResource, sealSecrets } from './resource.ts'
import { assertAcceptable } from './validate.ts'

/** How long the reply may wait for the backend. Fly allows five seconds, travel included. */
const BACKEND_BUDGET = 3.5 * SECOND

const ID_IS_TAKEN = 'That id belongs to a deleted extension, or to another organization.'

/** Stores a new resource and starts work on it. The same id again gives the resource that exists. */
export async function provision(
  runtime: Runtime,
  order: Order,
  { actor, nonce }: Requester,
): Promise<Provisioned> {
  const { backend, db, settings } = runtime
  const now = Date.now()
  const spec = { ...order.spec, plan: order.spec.plan ?? offeredPlans(backend.plans)[0] ?? '' }
  try {
    await assertAcceptable(runtime, spec)
  } catch (refusal) {
    // A repeat stays good even if its plan has since been retired.
    return findRepeated(runtime, spec, nonce, refusal)
  }
  const { secrets, flyAppName, tokens } = await issueCredentials(runtime, spec, actor)
  const sealedSecrets = await sealSecrets(runtime, spec.id, secrets)
  const inRequest = settings.PROVISIONING_MODE === 'sync' ? 'converge' : backend.reserve && 'reserve'

  let claimed: ResourceRecord | undefined
  try {
    // The row comes before the backend does anything, so that a crash can orphan nothing.
    const [, , rows] = await db.batch(
      spendNonce(nonce),
      insertResource({ ...spec, userId: order.user.id, flyAppName, sealedSecrets }, now),
      inRequest && claimResource(spec.id, now),
      recordActivity(spec.id, { at: now, actor, summary: `Created on the ${spec.plan} plan` }),
      ...saveAccount(order.user, [order.membership]),
      ...tokens.map(insertToken),
    )
    claimed = rows[0]
  } catch (error) {
    if (violated(error, 'nonces.nonce')) throw error
    if (violated(error, 'resources.id')) return findRepeated(runtime, spec, nonce, conflict(ID_IS_TAKEN))
    // A write that threw may have committed, and then Fly must not be told that it failed.
    claimed = await db.first(findLiveResource(spec.id))
    if (claimed?.sealedSecrets !== sealedSecrets) throw error
  }

  if (claimed && inRequest) {
    const work = lookAt(runtime, claimed, inRequest)
    runtime.background('first step', work)
    await within(now + BACKEND_BUDGET - Date.now(), Promise.allSettled([work]))
  } else {
    ring(runtime, 'resource', spec.id)
  }
  return { id: spec.id, name: spec.name, config: secrets.config, flyAppName }
}

/** The organization's live resource of that id. Without one, it throws `refusal` and spends no nonce. */
async function findRepeated(
  runtime: Runtime,
  spec: Spec,
  nonce: Nonce | undefined,
  refusal: unknown,
): Promise<Provisioned> {
  const [, , [record]] = await runtime.db
    .batch(spendNonce(nonce), requireLive(spec.id, spec.organizationId), findLiveResource(spec.id))
    .catch((error) => {
      throw violated(error, 'guard') ? refusal : error
    })
  if (!record) throw refusal
  return (await openResource(runtime, record)).resource
}
