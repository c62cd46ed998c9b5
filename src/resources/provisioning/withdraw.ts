// Takes back a POST that failed, although its write may have committed or may still do so.

import { markWithdrawn } from '../../db/nonce-sql.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import { MINUTE, SECOND } from '../../lib/time.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { transition } from '../lifecycle/transition.ts'
import type { Post } from './post.ts'

/** The only queue message that carries data of its own. It stands in for a write that D1 would not take. */
export interface Withdrawal {
  version: 1
  kind: 'withdrawal'
  resourceId: string
  postId: string
  postedAt: number
}

/** A withdrawal erases charges, so it must end before the day of its POST can close. */
const LIFETIME = 30 * MINUTE
const RETRY_SECONDS = 2

/** Writes to D1 and sends a queue message at the same time, since whatever failed the POST may hold up either. */
export function withdrawSoon(runtime: Runtime, { id, spec, startedAt }: Post): void {
  const withdrawal: Withdrawal = {
    version: 1,
    kind: 'withdrawal',
    resourceId: spec.id,
    postId: id,
    postedAt: startedAt,
  }
  runtime.background('withdrawal', withdraw(runtime, withdrawal))
  runtime.background('queue send', sendLater(runtime, withdrawal, RETRY_SECONDS))
}

/** Keeps the message going until D1 is back, which the queue's own few retries would not. */
export async function consumeWithdrawal(runtime: Runtime, withdrawal: Withdrawal): Promise<void> {
  const age = Date.now() - withdrawal.postedAt
  const fields = { resource_id: withdrawal.resourceId }
  if (age > LIFETIME) return runtime.log.warn('withdrawal too late', fields)
  try {
    await withdraw(runtime, withdrawal)
  } catch (error) {
    runtime.log.warn('withdrawal failed', { ...fields, error })
    await sendLater(runtime, withdrawal, Math.max(RETRY_SECONDS, Math.ceil(age / SECOND / 10)))
  }
}

const sendLater = async ({ env }: Runtime, withdrawal: Withdrawal, delaySeconds: number): Promise<unknown> =>
  env.RESOURCE_QUEUE.send(withdrawal, { delaySeconds })

async function withdraw(runtime: Runtime, { resourceId, postId }: Withdrawal): Promise<void> {
  // Once the POST is marked, none of its writes can commit, so the row shows whether one has.
  const { record } = await runtime.db.batch(markWithdrawn(postId, Date.now()), {
    record: firstRow(findResource(resourceId)),
  })
  if (record) await transition(runtime, record, { events: [{ type: 'postWithdrawn', postId }] })
  enqueue(runtime, 'resource', resourceId)
}
