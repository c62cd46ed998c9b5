import type { Credentials, Spec } from '../backends/backend.ts'
import { offeredPlans } from '../billing/plan.ts'
import { conflict } from '../errors.ts'
import type { Runtime } from '../runtime.ts'
import { type Membership, saveAccount, type User } from '../store/accounts.ts'
import { recordActivity } from '../store/activity.ts'
import { violated } from '../store/database.ts'
import { claimResource } from '../store/leases.ts'
import { type Nonce, spendNonce } from '../store/nonces.ts'
import { findLiveResource, insertResource, requireLive } from '../store/resources.ts'
import { insertToken } from '../store/tokens.ts'
import { SECOND, within } from '../time.ts'
import { issueCredentials } from './credentials.ts'
import { ring } from './doorbell.ts'
import { look } from './reconcile.ts'
import type { Requester } from './requester.ts'
import { openResource, sealSecrets } from './resource.ts'
import { assertAcceptable } from './validate.ts'

/** How long the reply may wait for the backend. Fly allows five seconds, travel included. */
const BACKEND_BUDGET = 3.5 * SECOND

export interface Order {
  spec: Omit<Spec, 'plan'> & { plan?: string }
  user: User
  membership: Membership
}

export type Provisioned = Pick<Spec, 'id' | 'name'> & Pick<Credentials, 'config' | 'flyAppName'>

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
    const existing = await findProvisioned(runtime, spec, nonce)
    if (existing) return existing
    throw refusal
  }
  const { secrets, flyAppName, tokens } = await issueCredentials(runtime, spec, actor)
  const sealedSecrets = await sealSecrets(runtime, spec.id, secrets)
  const inRequest = settings.PROVISIONING_MODE === 'sync' ? 'converge' : backend.reserve && 'reserve'

  // The row comes before the backend does anything, so that a crash can orphan nothing.
  const stored = await db
    .batch(
      spendNonce(nonce),
      insertResource({ ...spec, userId: order.user.id, flyAppName, sealedSecrets }, now),
      inRequest && claimResource(spec.id, now),
      recordActivity(spec.id, { at: now, actor, summary: `Created on the ${spec.plan} plan` }),
      ...saveAccount(order.user, [order.membership]),
      ...tokens.map(insertToken),
    )
    .catch(async (error) => {
      if (violated(error, 'resources.id')) return undefined
      // A write that threw may have committed, and Fly must not be told that it failed.
      const record = violated(error, 'nonces.nonce') ? undefined : await db.first(findLiveResource(spec.id))
      if (record?.sealedSecrets !== sealedSecrets) throw error
      return [[], [], inRequest ? [record] : []] as const
    })
  if (!stored) {
    const existing = await findProvisioned(runtime, spec, nonce)
    if (existing) return existing
    throw conflict('That id belongs to a deleted extension, or to another organization.')
  }

  const [, , [claimed]] = stored
  if (claimed && inRequest) {
    const work = look(runtime, claimed, inRequest)
    runtime.background('first step', work)
    await within(now + BACKEND_BUDGET - Date.now(), Promise.allSettled([work]))
  } else {
    ring(runtime, 'resource', spec.id)
  }
  return { id: spec.id, name: spec.name, config: secrets.config, flyAppName }
}

/** Spends the nonce only if the organization has a live resource of that id. */
async function findProvisioned(
  runtime: Runtime,
  spec: Spec,
  nonce: Nonce | undefined,
): Promise<Provisioned | undefined> {
  try {
    const [, , [record]] = await runtime.db.batch(
      spendNonce(nonce),
      requireLive(spec.id, spec.organizationId),
      findLiveResource(spec.id),
    )
    return record && (await openResource(runtime, record)).resource
  } catch (error) {
    if (!violated(error, 'guard')) throw error
  }
}
