// Answers Fly's POST: with a new resource, with the one that the id has already, or with a failure that leaves none.

import { violated } from '../../db/statement.ts'
import { label } from '../../lib/fields.ts'
import { conflict, unavailable } from '../../lib/http-errors.ts'
import { randomHex } from '../../lib/secrets.ts'
import { SECOND, sleep, TIMED_OUT, within } from '../../lib/time.ts'
import type { Backend, CoreContext, Created, IssuingBackend, Resource } from '../../model/backend.ts'
import { isIssuing } from '../../model/backend.ts'
import type { Order, Provisioned, Requester } from '../../model/order.ts'
import { offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { isUnanswered, POST_PREFIX } from '../../model/record.ts'
import { Refusal } from '../../model/signals.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { assertAcceptable } from '../changes/validate.ts'
import type { Issued } from '../credentials/issue.ts'
import { issueCredentials } from '../credentials/issue.ts'
import { emptySecrets, openResource } from '../open-resource.ts'
import { createInPost } from './create.ts'
import type { Post } from './store.ts'
import { admit, joinOrRead, readOrJoin } from './store.ts'
import { withdrawSoon } from './withdraw.ts'

/** Fly waits five seconds, travel included. */
const REPLY_DEADLINE = 4.5 * SECOND
const POLL_INTERVAL = 150

export async function provision(runtime: Runtime, order: Order, requester: Requester): Promise<Provisioned> {
  const failure = new AbortController()
  const post: Post = {
    ...requester,
    id: POST_PREFIX + randomHex(8),
    spec: { ...order.spec, plan: order.spec.plan ?? offeredPlans(runtime.backend.plans)[0] ?? '' },
    customer: order.customer,
    startedAt: Date.now(),
    signal: failure.signal,
  }
  const work = findOrMake(runtime, post)
  try {
    const provisioned = await within(REPLY_DEADLINE, work)
    if (provisioned === TIMED_OUT) throw unavailable('The provider is slow right now. Try again.')
    return provisioned
  } catch (error) {
    failure.abort()
    runtime.background('provisioning', Promise.allSettled([work]))
    const isReplay = violated(error, 'nonces.nonce')
    if (post.mayHaveResource && !isReplay) withdrawSoon(runtime, post)
    throw error
  }
}

async function findOrMake(runtime: Runtime, post: Post): Promise<Provisioned> {
  const { backend } = runtime
  // Credentials cost nothing to choose, so that kind of backend tries its write first, in one round trip.
  let row = isIssuing(backend) ? await readOrJoin(runtime, post) : undefined
  let refused: { error: unknown } | undefined
  let hasWaited = false

  for (; ; row = await (row ? readOrJoin : joinOrRead)(runtime, post)) {
    post.signal.throwIfAborted()
    if (row && (row.organizationId !== post.spec.organizationId || isDeletedForGood(row))) {
      throw conflict('That id belongs to a deleted extension, or to another organization.')
    }
    if (row && row.deletedAt === undefined) return repeated(runtime, row)
    if (row && isBusy(row)) {
      hasWaited = true
      await sleep(POLL_INTERVAL)
      continue
    }
    if (refused) throw refused.error
    // The POST that this one waited for was refused, and the vendor need not be asked again.
    if (hasWaited && row?.errorMessage && row.name === post.spec.name) throw new Refusal(row.errorMessage)

    try {
      await assertAcceptable(runtime, post.spec, post.customer)
    } catch (error) {
      // Not yet: a repeat stays good even if its plan has since been retired, or its name taken by itself.
      refused = { error }
      continue
    }
    const made = await make(runtime, post, row)
    if (made) return made
  }
}

/** Returns undefined if another POST has taken the id since its row was `read`. */
async function make(
  runtime: Runtime,
  post: Post,
  read: ResourceRecord | undefined,
): Promise<Provisioned | undefined> {
  const { backend } = runtime
  if (isIssuing(backend)) {
    const blank = { given: { config: {} }, secrets: emptySecrets(post.spec), tokens: [] }
    return createInPost(runtime, post, read, blank, (resource, context) =>
      create(runtime, backend, post, resource, context),
    )
  }

  const issued = await chooseCredentials(runtime, backend, post, read)
  if (!backend.requiresReserve) return admit(runtime, post, read, issued)
  return createInPost(runtime, post, read, issued, async (resource, context) => {
    await backend.reserve?.(resource, context)
    return issued
  })
}

async function create(
  runtime: Runtime,
  backend: IssuingBackend,
  { spec, actor }: Post,
  resource: Resource,
  context: CoreContext,
): Promise<Issued<Created>> {
  const issued = await issueCredentials(runtime, spec, actor, (access) =>
    backend.create(resource, { ...context, ...access }),
  )
  const name = label.safeParse(issued.given.name ?? spec.name).data
  if (!name)
    throw new TypeError('the name from create must be 1 to 255 characters, with no control characters')
  return { ...issued, given: { ...issued.given, name } }
}

const isDeletedForGood = (row: ResourceRecord): boolean => row.deletedAt !== undefined && !isUnanswered(row)

/** A `create` or `destroy` is running for the id. A `destroy` that was lost counts for as long as it may act. */
function isBusy({ leaseId, leaseUntil = 0, recheckAt = 0 }: ResourceRecord): boolean {
  const isLeased = leaseId?.startsWith(POST_PREFIX) ? leaseUntil > Date.now() : leaseId !== undefined
  return isLeased || recheckAt > Date.now()
}

async function repeated(runtime: Runtime, record: ResourceRecord): Promise<Provisioned> {
  // The POST that stored it may have failed before it rang.
  if (record.status === 'pending') enqueue(runtime, 'resource', record.id)
  return (await openResource(runtime, record)).resource
}

/** What an earlier POST left may not be destroyed yet. It then gets new credentials, as at a rotation. */
async function chooseCredentials(
  runtime: Runtime,
  backend: Backend,
  { spec, actor, customer }: Post,
  left: ResourceRecord | undefined,
): Promise<Issued<Created>> {
  const { env, log } = runtime
  const current = left?.status === 'deleting' ? (await openResource(runtime, left)).resource : undefined
  const issued = await issueCredentials(runtime, spec, actor, (access) =>
    backend.credentials(spec, { env, log, customer, current, ...access }),
  )
  const { config, flyAppName } = issued.given
  return { ...issued, given: { config, flyAppName: current?.flyAppName ?? flyAppName } }
}
