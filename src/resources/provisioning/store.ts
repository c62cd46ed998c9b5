// A POST's writes. Each returns undefined, having stored nothing, if the id's row is no longer the one that was `read`.

import { saveCustomer } from '../../auth/customers/customer-sql.ts'
import { ifActive } from '../../auth/customers/suspension-sql.ts'
import { insertToken } from '../../auth/tokens/token-sql.ts'
import { inTurn, isDuplicateIn, violated } from '../../db/guards.ts'
import { ifNotWithdrawn, spendNonce } from '../../db/nonce-sql.ts'
import { findLiveResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import { badRequest } from '../../lib/http-errors.ts'
import type { Created, Spec } from '../../model/backend.ts'
import type { Provisioned } from '../../model/order.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { Refusal } from '../../model/signals.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { suspensionOf } from '../changes/suspend.ts'
import type { Issued } from '../credentials/issue.ts'
import { recordOrdersWork } from '../errors/error-sql.ts'
import type { NewResource } from '../lifecycle/events.ts'
import { arrivalStatements, transition } from '../lifecycle/transition.ts'
import { sealMemo, sealSecrets } from '../open-resource.ts'
import { claimResource, findLeased, requireLease } from '../reconciler/reconcile-sql.ts'
import type { Post } from './post.ts'
import { ifAsRead, releaseLeaseOfPost } from './post-sql.ts'

/** Stores the row before the backend does anything, so that a crash cannot leave something that no row names. */
export async function storeAsCreating(
  runtime: Runtime,
  post: Post,
  read: ResourceRecord | undefined,
  { secrets, given: { flyAppName } }: Issued,
): Promise<ResourceRecord | undefined> {
  const { spec, customer } = post
  const sealedSecrets = await sealSecrets(runtime, spec.id, secrets)
  const resource = { ...orderedBy(post), flyAppName, sealedSecrets }
  const event = { type: 'ordered', resource, postId: post.id, isCreating: true } as const
  post.signal.throwIfAborted()
  try {
    const { creating } = await runtime.db.batch(
      ...arrivalStatements(
        runtime,
        [{ event, leftOver: read }],
        post.actor,
        Date.now(),
        ifMayStore(spec, read),
      ),
      ...saveCustomer(customer),
      { creating: firstRow(findLeased(spec.id, post.id)) },
    )
    return creating
  } catch (error) {
    if (violated(error, 'resourceUnchanged')) return undefined
    if (violated(error, 'organizationIsActive')) throw await refusalOfSuspended(runtime, spec)
    // The write may have committed, and its lease would then keep Fly's next try waiting.
    await startRollback(runtime, { id: spec.id, leaseId: post.id })
    throw error
  }
}

/** A repeat gets its reply even in an organization that has since been suspended, so the row is checked first. */
const ifMayStore = ({ id, organizationId }: Spec, read: ResourceRecord | undefined): Statement =>
  inTurn(ifAsRead(id, read), ifActive(organizationId))

const refusalOfSuspended = async (runtime: Runtime, spec: Spec): Promise<Error> =>
  badRequest(
    `Your organization is suspended at ${runtime.productName}: ${(await suspensionOf(runtime, spec)) ?? 'try again.'}`,
  )

const orderedBy = ({ spec: { options: _sealed, ...wanted }, customer: { user } }: Post): NewResource => ({
  ...wanted,
  userId: user.id,
  userRole: user.role,
})

interface Stored {
  provisioned: Provisioned
  /** The row, if its lease was taken in the same round trip. */
  claimed?: ResourceRecord
}

/** Stores the resource with its credentials. If that fails, whatever this POST has created is rolled back. */
export async function storeAsLive(
  runtime: Runtime,
  post: Post,
  read: ResourceRecord | undefined,
  issued: Issued<Created>,
  takesLease: boolean,
): Promise<Stored | undefined> {
  let stored: Stored | undefined
  try {
    stored = await writeLiveRow(runtime, post, read, issued, takesLease)
    return stored
  } finally {
    if (!stored && read?.leaseId === post.id) await startRollback(runtime, read)
  }
}

async function writeLiveRow(
  runtime: Runtime,
  post: Post,
  read: ResourceRecord | undefined,
  { given, secrets, tokens }: Issued<Created>,
  takesLease: boolean,
): Promise<Stored | undefined> {
  const { db } = runtime
  const { spec, customer, actor } = post
  const { id } = spec
  const { name = spec.name, flyAppName, memo } = given
  const sealedSecrets = await sealSecrets(runtime, id, secrets)
  const sealedMemo = await sealMemo(runtime, id, memo)
  const resource = { ...orderedBy(post), name, flyAppName, sealedSecrets, sealedMemo }
  const summary = `Created on the ${spec.plan} plan`
  const event = { type: 'ordered', resource, postId: post.id, isCreating: false, summary } as const
  const provisioned = { id, name, config: secrets.config, flyAppName }
  const check = inTurn(ifNotWithdrawn(post.id), ifMayStore(spec, read))
  const now = Date.now()

  post.signal.throwIfAborted()
  post.mayHaveResource = true
  try {
    const { claimed } = await db.batch(
      spendNonce(post.nonce),
      ...arrivalStatements(runtime, [{ event, leftOver: read }], actor, now, check),
      { claimed: firstRow(takesLease ? claimResource(id, now) : undefined) },
      recordOrdersWork(id, now),
      ...saveCustomer(customer),
      ...tokens.map(insertToken),
    )
    return { provisioned, claimed }
  } catch (error) {
    if (violated(error, 'resourceUnchanged', 'postNotWithdrawn')) return undefined
    if (isDuplicateIn(error, 'nonces')) throw error
    if (violated(error, 'organizationIsActive')) {
      post.mayHaveResource = false
      throw await refusalOfSuspended(runtime, spec)
    }
    // A write that threw may have committed, and then Fly must not be told that it failed.
    const row = await db.first(findLiveResource(id))
    if (row?.sealedSecrets !== sealedSecrets) throw error
    return { provisioned, claimed: takesLease ? row : undefined }
  }
}

/** Releases the POST's lease. The reconciler then destroys whatever the backend made. */
export async function startRollback(
  runtime: Runtime,
  creating: Pick<ResourceRecord, 'id' | 'leaseId'>,
): Promise<void> {
  await rollBackBy(runtime, creating.id, runtime.db.batch(releaseLeaseOfPost(creating, Date.now())))
}

/** The same after the backend has thrown. Other POSTs that are waiting for the lease will find its refusal, if it is one. */
export async function rollBackAfter(
  runtime: Runtime,
  creating: ResourceRecord,
  cause: unknown,
): Promise<void> {
  if (!(cause instanceof Refusal)) return startRollback(runtime, creating)
  const release = transition(runtime, creating, {
    events: [{ type: 'creationRefused', refusal: cause.message }],
    statements: [requireLease(creating), releaseLeaseOfPost(creating, Date.now())],
  })
  await rollBackBy(runtime, creating.id, release)
}

async function rollBackBy(runtime: Runtime, id: string, release: Promise<unknown>): Promise<void> {
  await release.catch((error) => runtime.log.warn('lease left to run out', { resource_id: id, error }))
  enqueue(runtime, 'resource', id)
}
