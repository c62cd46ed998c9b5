// Puts overdue work into the queues, a page at a time. A message at the end of each page asks for the next, so a
// large backlog moves as fast as the queue does, and no new message waits behind more than a page of it.

import {
  BACKLOG_PAGE,
  findDue,
  takeAwaited,
  takeOverdue,
  WORK_KINDS,
  type WorkKind,
} from '../db/due-work-sql.ts'
import { thoseWithRows } from '../db/probe.ts'
import { piecesOf } from '../lib/collections.ts'
import { MINUTE, SECOND, TIMED_OUT, within } from '../lib/time.ts'
import type { QueueMessage } from '../queue.ts'
import type { Runtime } from '../runtime.ts'

export interface BacklogMessage {
  version: 1
  kind: 'backlog'
  /** The kind of work. Every message has this field. */
  resourceId: WorkKind
  /** When the sweep that began the chain ran. */
  sweptAt: number
}

/** Work less late than this probably has a message on its way. */
const GRACE = 10 * SECOND
/** The most that one sendBatch takes. */
const MOST_PER_SEND = 100
const SEND_TIMEOUT = 10 * SECOND

/** The sweep's part. A kind that fails is reported after the others have been enqueued. */
export async function startBacklogs(runtime: Runtime): Promise<void> {
  const sweptAt = Date.now()
  const probes = WORK_KINDS.map((kind) => ({ kind, probe: findDue(kind, sweptAt - GRACE) }))
  const due = await thoseWithRows(runtime.db, probes)
  const results = await Promise.allSettled(
    due.map(async ({ kind }) => {
      if (kind === 'resource') await enqueueAwaited(runtime, sweptAt)
      await enqueuePage(runtime, kind, sweptAt)
    }),
  )
  for (const result of results) if (result.status === 'rejected') throw result.reason
}

export async function continueBacklog(
  runtime: Runtime,
  { resourceId, sweptAt }: BacklogMessage,
): Promise<void> {
  // By then the next sweep has begun a chain of its own.
  if (Date.now() - sweptAt < MINUTE) await enqueuePage(runtime, resourceId, sweptAt)
}

/** Orders, changes and deletions go ahead of the routine backlog, which goes into the other queue. */
async function enqueueAwaited(runtime: Runtime, sweptAt: number): Promise<void> {
  const taken = await runtime.db.all(takeAwaited(sweptAt - GRACE, Date.now()))
  await send(runtime, runtime.env.RESOURCE_QUEUE, 'resource', taken)
}

async function enqueuePage(runtime: Runtime, kind: WorkKind, sweptAt: number): Promise<void> {
  const taken = await runtime.db.all(takeOverdue(kind, sweptAt - GRACE, Date.now()))
  const next: BacklogMessage = { version: 1, kind: 'backlog', resourceId: kind, sweptAt }
  await send(runtime, runtime.env.WEBHOOK_QUEUE, kind, taken, taken.length === BACKLOG_PAGE ? [next] : [])
}

async function send(
  { log }: Runtime,
  queue: Queue<QueueMessage | BacklogMessage>,
  kind: WorkKind,
  work: { resourceId: string }[],
  following: BacklogMessage[] = [],
): Promise<void> {
  if (work.length === 0) return
  const bodies = [...work.map(({ resourceId }) => ({ version: 1 as const, kind, resourceId })), ...following]
  for (const piece of piecesOf(bodies, MOST_PER_SEND)) {
    const sending = queue.sendBatch(piece.map((body) => ({ body })))
    if ((await within(SEND_TIMEOUT, sending)) === TIMED_OUT)
      throw new Error(`the ${kind} queue did not answer`)
  }
  log.info('enqueued overdue work', { kind, count: work.length })
}
