// Work with effects that must succeed inside Fly's POST: a backend's `create`, or a `reserve` that it requires.

import { saveCustomer } from '../../auth/customers/customer-sql.ts'
import { violated } from '../../db/statement.ts'
import { unavailable } from '../../lib/http-errors.ts'
import { TIMED_OUT, within } from '../../lib/time.ts'
import type { CoreContext, Created, Resource } from '../../model/backend.ts'
import type { Provisioned } from '../../model/order.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { OperatorFault, Refusal } from '../../model/signals.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { Issued } from '../credentials/issue.ts'
import { customerMessageOf } from '../customer-message.ts'
import { openResource, sealSecrets, secretValuesOf } from '../open-resource.ts'
import { insertCreating, releaseLeaseOfPost, requireAsRead } from './post-sql.ts'
import type { Post } from './store.ts'
import { admit, backendTimeLeft } from './store.ts'

type Creation = (resource: Resource, context: CoreContext) => Promise<Issued<Created>>

/** `known` is what `destroy` gets if this fails. Returns undefined if the id's row is no longer `read`. */
export async function createInPost(
  runtime: Runtime,
  post: Post,
  read: ResourceRecord | undefined,
  known: Issued,
  create: Creation,
): Promise<Provisioned | undefined> {
  const held = await hold(runtime, post, read, known)
  if (!held) return undefined

  const creation = attempt(runtime, post, held, create)
  // The lease outlasts the reply, so that neither `destroy` nor another `create` runs beside this one.
  const work = creation
    .then((issued) => admit(runtime, post, held, issued))
    .then(
      async (provisioned) => provisioned ?? letGo(runtime, held, undefined),
      async (error) => {
        await letGo(runtime, held, error)
        throw error
      },
    )
  runtime.background('creation', Promise.allSettled([work]))

  if ((await within(backendTimeLeft(post), Promise.allSettled([creation]))) === TIMED_OUT) {
    throw unavailable('The provider is slow right now. Try again.', 'create timed out')
  }
  return work
}

/** The row comes before the backend does anything, so that a crash can orphan nothing. */
async function hold(
  runtime: Runtime,
  post: Post,
  read: ResourceRecord | undefined,
  { secrets, given: { flyAppName } }: Issued,
): Promise<ResourceRecord | undefined> {
  const { spec, customer } = post
  const sealedSecrets = await sealSecrets(runtime, spec.id, secrets)
  post.signal.throwIfAborted()
  try {
    const [, [held]] = await runtime.db.batch(
      requireAsRead(spec.id, read),
      insertCreating({ ...spec, user: customer.user, flyAppName, sealedSecrets }, post.id, Date.now()),
      ...saveCustomer(customer),
    )
    return held
  } catch (error) {
    if (violated(error, 'guard')) return undefined
    // The write may have committed, and its lease would then keep Fly's next try waiting.
    await letGo(runtime, { id: spec.id, leaseId: post.id }, error)
    throw error
  }
}

async function attempt(
  runtime: Runtime,
  { spec, customer, signal }: Post,
  held: ResourceRecord,
  create: Creation,
): Promise<Issued<Created>> {
  const resource: Resource = { ...(await openResource(runtime, held)).resource, status: 'pending' }
  const secretValues = secretValuesOf(resource)
  const log = runtime.log.with({ resource_id: spec.id }, secretValues)
  signal.throwIfAborted()
  try {
    return await create(resource, { env: runtime.env, log, signal, customer })
  } catch (error) {
    if (error instanceof Refusal) throw new Refusal(customerMessageOf(error.message, secretValues))
    log[error instanceof OperatorFault ? 'error' : 'warn']('create failed', { error })
    throw unavailable('The provider could not create the extension. Try again.')
  }
}

/** Leaves the row to the reconciler, which destroys whatever was made. */
async function letGo(
  runtime: Runtime,
  held: Pick<ResourceRecord, 'id' | 'leaseId'>,
  error: unknown,
): Promise<undefined> {
  const refusal = error instanceof Refusal ? error.message : undefined
  await runtime.db
    .batch(releaseLeaseOfPost(held, Date.now(), refusal))
    .catch((error) => runtime.log.warn('lease left to run out', { resource_id: held.id, error }))
  enqueue(runtime, 'resource', held.id)
}
