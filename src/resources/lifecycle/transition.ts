// The one way to change a resource: apply events to its record, and store the result with all that follows from it.

import { violated } from '../../db/guards.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import type { Entry, Queries, Results } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import { conflict } from '../../lib/http-errors.ts'
import type { NewNotice } from '../../model/notice.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import { findUntriedNotices, insertNotice } from '../../outbox/notices/notice-sql.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { apply } from './apply.ts'
import { arrive } from './arrive.ts'
import type { MoveWithEffects } from './effects.ts'
import { effectsOf } from './effects.ts'
import type { Arrival, LifecycleEvent, Move } from './events.ts'
import { noticesFor } from './notices.ts'
import { hasMoved, insertRecords, updateRecord, updateUnmoved } from './record-sql.ts'
import { statementsOf } from './statements.ts'

export const MAX_TRIES = 25

export const tooBusy = (): Error => conflict('The extension is being changed by other requests. Try again.')

export interface Change<Reads extends Queries = Record<never, never>> {
  events: LifecycleEvent[]
  /** Who asked for it. Undefined for the provider itself. */
  actor?: string
  /** If given, the events are dropped once the resource has left this generation. */
  generation?: number
  /** These run first, in the same batch, even if the events change nothing. */
  statements?: Entry[]
  notices?: NewNotice[]
  /** These run last. */
  reads?: Reads
}

/**
 * Takes one round trip. If the resource has moved since `record` was read, the events are applied to it as it now is.
 * @example await transition(runtime, record, { events: [{ type: 'acknowledged' }] })
 */
export async function transition<Reads extends Queries = Record<never, never>>(
  runtime: Runtime,
  record: ResourceRecord,
  change: Change<Reads>,
): Promise<Results<Reads> & { after: ResourceRecord }> {
  let current: ResourceRecord | undefined = record
  for (let tries = 0; current && tries < MAX_TRIES; tries++) {
    try {
      return await tryTransition(runtime, current, change)
    } catch (error) {
      if (!violated(error, 'resourceUnchanged')) throw error
      current = await runtime.db.first(findResource(record.id))
    }
  }
  throw current ? tooBusy() : noSuchExtension()
}

/** For events that were chosen by looking at the record. If it has moved since, any write of it fails `resourceUnchanged`. */
export async function tryTransition<Reads extends Queries = Record<never, never>>(
  runtime: Runtime,
  record: ResourceRecord,
  change: Change<Reads>,
  write = updateUnmoved,
): Promise<Results<Reads> & { after: ResourceRecord }> {
  const now = Date.now()
  const moves = movesOf(record, change, now)
  const owed = await Promise.all(moves.map((move) => noticesFor(runtime, move)))
  const notices = [...(change.notices ?? []), ...owed.flat()]

  const findUntried = notices.length > 0 ? findUntriedNotices(notices) : undefined
  const results = await runtime.db.batch(
    ...(change.statements ?? []),
    ...moves.flatMap((move) => [write(move), ...statementsOf(runtime, [move], now)]),
    ...notices.map((notice) => insertNotice(notice, now)),
    { ...change.reads, untried: findUntried },
  )

  if (moves.length > 0) runtime.rows.invalidate()
  if (moves.some(({ wakes }) => wakes)) enqueue(runtime, 'resource', record.id)
  if (moves.some(({ webhook }) => webhook)) enqueue(runtime, 'webhook', record.id)
  for (const { id } of results.untried) enqueue(runtime, 'notice', id)
  return { ...(results as Results<Reads>), after: moves.at(-1)?.after ?? record }
}

const withEffects = <Made extends Move>(move: Made): Made & MoveWithEffects => ({
  ...move,
  ...effectsOf(move),
})

/** An event that changes nothing has no move, and so no effects. */
function movesOf(
  record: ResourceRecord,
  { events, actor, generation = record.generation }: Change<Queries>,
  at: number,
): (MoveWithEffects & { before: ResourceRecord })[] {
  if (generation !== record.generation) return []
  let after = record
  return events.flatMap((event) => {
    const before = after
    after = apply(before, event, at)
    return hasMoved(before, after) ? withEffects({ before, after, event, at, actor }) : []
  })
}

/** A live resource that has everything which a deletion ends, so that its deletion's statements suit any other. */
export function anyLiveRecord(id: string): ResourceRecord {
  const resource = { id, organizationId: '', userId: '', name: '', plan: '', readRegions: [] }
  const billed = arrive(
    undefined,
    { type: 'imported', resource, isAnnounced: false, billFrom: 0, readyAt: 0 },
    0,
  )
  return { ...billed, status: 'error', errorMessage: '', rotation: '' }
}

/** A deletion that keeps nothing does the same in every live phase, so it saves the read. `statements` must guard that the resource is live. */
export async function deleteUnread(
  runtime: Runtime,
  id: string,
  { summary, ...change }: Pick<Change, 'actor' | 'statements'> & { summary: string },
): Promise<void> {
  await tryTransition(
    runtime,
    anyLiveRecord(id),
    { ...change, events: [{ type: 'deleted', keptFor: 0, summary }] },
    updateRecord,
  )
}

/** The statements that store new resources, for the caller's own batch. The caller also enqueues their work. */
export function arrivalStatements(
  runtime: Runtime,
  arrivals: { event: Arrival; leftOver?: ResourceRecord }[],
  actor: string | undefined,
  at: number,
  check: Statement,
): Statement[] {
  const moves = arrivals.map(({ event, leftOver }) =>
    withEffects({ before: leftOver, after: arrive(leftOver, event, at), event, at, actor }),
  )
  return [
    insertRecords(
      moves.map(({ after }) => after),
      check,
    ),
    ...statementsOf(runtime, moves, at),
  ]
}
