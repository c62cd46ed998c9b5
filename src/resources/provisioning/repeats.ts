// What a POST does when its id has a row already: Fly repeats a POST whose reply it did not get.

import { enforce, violated } from '../../db/guards.ts'
import { ifNotWithdrawn, requireUnspent, spendNonce } from '../../db/nonce-sql.ts'
import { findResource, requireLive } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import { conflict } from '../../lib/http-errors.ts'
import { sleep } from '../../lib/time.ts'
import type { Provisioned } from '../../model/order.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { Refusal } from '../../model/signals.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { refreshResource } from '../changes/refresh.ts'
import { addPost } from '../lifecycle/record-sql.ts'
import { openResource } from '../open-resource.ts'
import type { UnansweredPhase } from '../phase.ts'
import { phaseOf } from '../phase.ts'
import type { Post } from './post.ts'

const POLL_INTERVAL = 150

/** Returns the id's row. If that is the organization's live resource, the POST is also recorded as a repeat. */
export async function readOrRepeat(runtime: Runtime, post: Post): Promise<ResourceRecord | undefined> {
  const { id, organizationId } = post.spec
  for (;;) {
    const { row } = await runtime.db.batch(requireUnspent(post.nonce), { row: firstRow(findResource(id)) })
    const isRepeat = row?.organizationId === organizationId && phaseOf(row).stage === 'live'
    if (!isRepeat) return row
    const repeated = await recordRepeat(runtime, post)
    if (repeated) return repeated
  }
}

/** A POST that had assumed a new id is most likely a repeat, so it tries that first and saves a round trip. */
export async function readAgain(
  runtime: Runtime,
  post: Post,
  lastRead: ResourceRecord | undefined,
): Promise<ResourceRecord | undefined> {
  const repeated = lastRead ? undefined : await recordRepeat(runtime, post)
  return repeated ?? readOrRepeat(runtime, post)
}

/** Returns undefined, having stored nothing, unless the id is the organization's live resource. */
async function recordRepeat({ db }: Runtime, post: Post): Promise<ResourceRecord | undefined> {
  const { id, organizationId } = post.spec
  post.signal.throwIfAborted()
  post.mayHaveResource = true
  try {
    const { record } = await db.batch(
      { record: firstRow(findResource(id)) },
      spendNonce(post.nonce),
      enforce(ifNotWithdrawn(post.id)),
      requireLive(id, organizationId),
      addPost(id, post.id),
    )
    return record
  } catch (error) {
    if (!violated(error, 'resourceIsLive', 'postNotWithdrawn')) throw error
    post.mayHaveResource = false
  }
}

/**
 * Waits while another POST's `create`, or a `destroy`, is running for the id. Returns the row as it then is:
 * live, left over from a POST that failed, or missing. Throws if the id can never be this POST's.
 */
export async function waitForTurn(
  runtime: Runtime,
  post: Post,
  firstRead: ResourceRecord | undefined,
): Promise<ResourceRecord | undefined> {
  for (let row = firstRead; ; row = await readOrRepeat(runtime, post)) {
    post.signal.throwIfAborted()
    if (!row) return undefined
    const phase = phaseOf(row)
    if (phase.stage === 'ended' || row.organizationId !== post.spec.organizationId) {
      throw conflict('That id belongs to a deleted extension, or to another organization.')
    }
    if (phase.stage === 'live') return row
    if (busyUntilOf(phase) > Date.now()) {
      // A `destroy` that is waiting for its next try gets it now, since Fly is waiting.
      if (row === firstRead && row.leaseId === undefined) await refreshResource(runtime, row.id)
      await sleep(POLL_INTERVAL)
      continue
    }
    // If the POST that this one waited for was refused, the vendor need not be asked the same again.
    const refusal = phase.name === 'rollingBack' ? phase.refusal : undefined
    if (refusal && row !== firstRead && row.name === post.spec.name) throw new Refusal(refusal)
    return row
  }
}

function busyUntilOf(phase: UnansweredPhase): number {
  switch (phase.name) {
    case 'creating':
      return phase.leaseUntil
    case 'rollingBack':
      return phase.busyUntil
    case 'rolledBack':
      return 0
  }
}

export async function replyToRepeat(runtime: Runtime, record: ResourceRecord): Promise<Provisioned> {
  // The POST that stored the resource may have failed before it enqueued it.
  if (record.status === 'pending') enqueue(runtime, 'resource', record.id)
  return (await openResource(runtime, record)).resource
}
