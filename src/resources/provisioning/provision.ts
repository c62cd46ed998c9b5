// Answers Fly's POST: with a new resource, with the one that the id has already, or with a failure that leaves none.

import { isDuplicateIn } from '../../db/guards.ts'
import { unavailable } from '../../lib/http-errors.ts'
import { randomHex } from '../../lib/secrets.ts'
import { SECOND, TIMED_OUT, within } from '../../lib/time.ts'
import { isIssuing } from '../../model/backend.ts'
import type { Order, Provisioned, Requester } from '../../model/order.ts'
import { offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { POST_PREFIX } from '../../model/record.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { assertAcceptable } from '../changes/validate.ts'
import { phaseOf } from '../phase.ts'
import { reconcileClaimed } from '../reconciler/reconcile.ts'
import type { StepKind } from '../reconciler/step.ts'
import { chooseCredentials, createInBackend, createsInPost } from './create.ts'
import type { Post } from './post.ts'
import { backendTimeLeft } from './post.ts'
import { releaseLeaseOfPost } from './post-sql.ts'
import { readAgain, readOrRepeat, replyToRepeat, waitForTurn } from './repeats.ts'
import { storeAsCreating, storeAsLive } from './store.ts'
import { withdrawSoon } from './withdraw.ts'

/** Fly waits five seconds, travel included. */
const REPLY_DEADLINE = 4.5 * SECOND

export async function provision(runtime: Runtime, order: Order, requester: Requester): Promise<Provisioned> {
  const failure = new AbortController()
  const [defaultPlan = ''] = offeredPlans(runtime.plans, order.spec.organizationId)
  const post: Post = {
    ...requester,
    id: POST_PREFIX + randomHex(8),
    spec: { ...order.spec, plan: order.spec.plan ?? defaultPlan },
    customer: order.customer,
    startedAt: Date.now(),
    signal: failure.signal,
  }
  const work = answerPost(runtime, post)
  try {
    const provisioned = await within(REPLY_DEADLINE, work)
    if (provisioned === TIMED_OUT) throw unavailable('The provider is slow right now. Try again.')
    return provisioned
  } catch (error) {
    failure.abort()
    runtime.background('provisioning', Promise.allSettled([work]))
    const isReplay = isDuplicateIn(error, 'nonces')
    if (post.mayHaveResource && !isReplay) withdrawSoon(runtime, post)
    throw error
  }
}

/** Each write is guarded by the row that was read. If another POST changes that row first, this one starts again. */
async function answerPost(runtime: Runtime, post: Post): Promise<Provisioned> {
  const { backend } = runtime
  // Choosing credentials has no effects, so that kind of backend assumes that the id is new, and saves a round trip.
  let row = isIssuing(backend) ? await readOrRepeat(runtime, post) : undefined
  let invalid: { error: unknown } | undefined

  for (; ; row = await readAgain(runtime, post, row)) {
    // 1. If the id has a resource already, the POST is a repeat, and gets the same reply.
    row = await waitForTurn(runtime, post, row)
    if (row && phaseOf(row).stage === 'live') return replyToRepeat(runtime, row)

    // 2. Validate the order. A refusal counts only once the row has been read again, because a repeat
    //    stays good even if its plan has since been retired, or its name taken by the resource itself.
    if (invalid) throw invalid.error
    try {
      await assertAcceptable(runtime, post.spec, post.customer)
    } catch (error) {
      invalid = { error }
      continue
    }

    // 3. Get the credentials. If that has effects in the vendor's system, a row is stored first, so that
    //    the reconciler can clean up after a crash.
    let issued = await chooseCredentials(runtime, post, row)
    let creating: ResourceRecord | undefined
    if (createsInPost(backend)) {
      creating = await storeAsCreating(runtime, post, row, issued)
      if (!creating) continue
      issued = await createInBackend(runtime, post, creating, issued)
    }

    // 4. Store the resource. From here on it is live.
    const firstStep = firstStepOf(runtime)
    const stored = await storeAsLive(runtime, post, creating ?? row, issued, firstStep !== undefined)
    if (!stored) continue

    // 5. Start to provision it, here or from the queue.
    await startProvisioning(runtime, post, stored.claimed, firstStep)
    return stored.provisioned
  }
}

/** The step to run before the reply, if any. */
function firstStepOf({ backend, settings }: Runtime): StepKind | undefined {
  if (settings.PROVISIONING_MODE === 'sync') return 'converge'
  const hasOptionalReserve = !isIssuing(backend) && backend.reserve !== undefined && !backend.requiresReserve
  return hasOptionalReserve ? 'reserve' : undefined
}

async function startProvisioning(
  runtime: Runtime,
  post: Post,
  claimed: ResourceRecord | undefined,
  firstStep: StepKind | undefined,
): Promise<void> {
  if (post.signal.aborted) {
    if (claimed) await runtime.db.batch(releaseLeaseOfPost(claimed, Date.now()))
    return
  }
  if (!claimed || !firstStep) return enqueue(runtime, 'resource', post.spec.id)

  const work = reconcileClaimed(runtime, claimed, post.customer, firstStep)
  runtime.background('first step', work)
  await within(backendTimeLeft(post), Promise.allSettled([work]))
}
