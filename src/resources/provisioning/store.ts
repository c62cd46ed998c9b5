// One of Fly's POSTs, and the two writes by which it comes to have a resource: it admits one, or joins one.

import { saveCustomer } from '../../auth/customers/customer-sql.ts'
import { insertToken } from '../../auth/tokens/token-sql.ts'
import { requireNotWithdrawn, requireUnspent, spendNonce } from '../../db/nonce-sql.ts'
import { findLiveResource, findResource, requireLive } from '../../db/resource-lookup-sql.ts'
import { violated } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import { SECOND, within } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { Created, Spec } from '../../model/backend.ts'
import { isIssuing } from '../../model/backend.ts'
import type { Provisioned, Requester } from '../../model/order.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { Issued } from '../credentials/issue.ts'
import { sealMemo, sealSecrets } from '../open-resource.ts'
import { reconcileClaimed } from '../reconciler/reconcile.ts'
import { claimResource } from '../reconciler/reconcile-sql.ts'
import {
  addPost,
  dropPendingWebhooks,
  insertProvisioning,
  releaseLeaseOfPost,
  requireAsRead,
} from './post-sql.ts'

/** How long the reply may wait for the backend. Fly allows five seconds, travel included. */
export const BACKEND_BUDGET = 3.5 * SECOND

export interface Post extends Requester {
  id: string
  spec: Spec
  customer: Customer
  startedAt: number
  /** Aborts once the POST has failed. From then on it must start nothing. */
  signal: AbortSignal
  /** Set before any write that could give it a resource, which a failure then has to take back. */
  mayHaveResource?: boolean
}

export const backendTimeLeft = ({ startedAt }: Post): number => startedAt + BACKEND_BUDGET - Date.now()

/** Returns the id's row. If that is the organization's live resource, the POST is a repeat, and has succeeded. */
export async function readOrJoin(runtime: Runtime, post: Post): Promise<ResourceRecord | undefined> {
  const { id, organizationId } = post.spec
  const [, [row]] = await runtime.db.batch(requireUnspent(post.nonce), findResource(id))
  const isRepeat = row?.organizationId === organizationId && row.deletedAt === undefined
  return isRepeat ? joinOrRead(runtime, post) : row
}

/** The same, in the order that saves a round trip when a repeat is likely. */
export async function joinOrRead(runtime: Runtime, post: Post): Promise<ResourceRecord | undefined> {
  const { id, organizationId } = post.spec
  post.signal.throwIfAborted()
  post.mayHaveResource = true
  try {
    const [[record]] = await runtime.db.batch(
      findResource(id),
      spendNonce(post.nonce),
      requireNotWithdrawn(post.id),
      requireLive(id, organizationId),
      addPost(id, post.id),
    )
    return record
  } catch (error) {
    if (!violated(error, 'guard')) throw error
    post.mayHaveResource = false
    return readOrJoin(runtime, post)
  }
}

/**
 * Stores the resource with its credentials, and starts work on it. Returns undefined, having stored nothing,
 * if the id's row is no longer `read`.
 */
export async function admit(
  runtime: Runtime,
  post: Post,
  read: ResourceRecord | undefined,
  { given, secrets, tokens }: Issued<Created>,
): Promise<Provisioned | undefined> {
  const { backend, db, settings } = runtime
  const { spec, customer, actor } = post
  const { id } = spec
  const { name = spec.name, flyAppName, memo } = given
  const sealedSecrets = await sealSecrets(runtime, id, secrets)
  const sealedMemo = await sealMemo(runtime, id, memo)
  const hasReserve = !isIssuing(backend) && backend.reserve !== undefined && !backend.requiresReserve
  const firstStep = settings.PROVISIONING_MODE === 'sync' ? 'converge' : hasReserve ? 'reserve' : undefined
  const now = Date.now()

  let claimed: ResourceRecord | undefined
  post.signal.throwIfAborted()
  post.mayHaveResource = true
  try {
    const [, , , , rows] = await db.batch(
      spendNonce(post.nonce),
      requireNotWithdrawn(post.id),
      requireAsRead(id, read),
      insertProvisioning(
        { ...spec, name, user: customer.user, flyAppName, sealedSecrets, sealedMemo },
        post.id,
        now,
      ),
      firstStep && claimResource(id, now),
      recordActivity(id, { at: now, actor, summary: `Created on the ${spec.plan} plan` }),
      read && dropPendingWebhooks(id),
      ...saveCustomer(customer),
      ...tokens.map(insertToken),
    )
    claimed = rows[0]
  } catch (error) {
    if (violated(error, 'guard')) return undefined
    if (violated(error, 'nonces.nonce')) throw error
    // A write that threw may have committed, and then Fly must not be told that it failed.
    const stored = await db.first(findLiveResource(id))
    if (stored?.sealedSecrets !== sealedSecrets) throw error
    claimed = firstStep && stored
  }

  if (post.signal.aborted) {
    if (claimed) await db.batch(releaseLeaseOfPost(claimed, Date.now()))
  } else if (claimed && firstStep) {
    const work = reconcileClaimed(runtime, claimed, customer, firstStep)
    runtime.background('first step', work)
    await within(backendTimeLeft(post), Promise.allSettled([work]))
  } else {
    enqueue(runtime, 'resource', id)
  }
  return { id, name, config: secrets.config, flyAppName }
}
