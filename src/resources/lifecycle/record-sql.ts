// The only statements that write the columns which say what state a resource is in.

import { trueOrFail } from '../../db/guards.ts'
import { assignChanges, columnsOf, selectRows, setOf, valuesOf } from '../../db/rows.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { IS_WAITING } from '../holds/hold-sql.ts'
import { wake } from '../resource-sql.ts'
import type { Effects } from './effects.ts'
import type { Move } from './events.ts'

/** With the generation, these say what state a resource is in. */
const STATE_FIELDS = [
  'name',
  'plan',
  'primaryRegion',
  'readRegions',
  'ipAddress',
  'retries',
  'deletedAt',
  'status',
  'errorMessage',
  'readyAt',
  'runningGeneration',
  'runningPlan',
  'postIds',
  'planRequested',
  'rotation',
  'rotationError',
  'suspension',
  'operatorSuspension',
  'isSuspendedWithOrganization',
  'configChangedAt',
  'acknowledgedAt',
  'disownedAt',
  'goneAt',
  'holdReason',
  'waitsUntil',
  'keptUntil',
  'isProtected',
  'isSleeping',
  'origin',
  'billFrom',
] as const

/** A move counts only if all of these are still as they were read. */
export const LIFECYCLE_FIELDS = ['generation', ...STATE_FIELDS] as const

/** Re-sealing changes the last two and not their content, so they are written and never compared. */
const ASSIGNED_FIELDS = [...STATE_FIELDS, 'sealedSecrets', 'sealedMemo'] as const

const INSERTED_FIELDS = [
  ...ASSIGNED_FIELDS,
  'generation',
  'id',
  'organizationId',
  'userId',
  'userRole',
  'createdAt',
  'flyAppName',
  'dueAt',
  'leaseId',
  'leaseUntil',
  'awaitsImportJob',
] as const

export const hasMoved = (before: ResourceRecord, after: ResourceRecord): boolean =>
  before.generation !== after.generation || ASSIGNED_FIELDS.some((field) => before[field] !== after[field])

/** `check` must make sure that an id has no row, or only one that a failed POST left. */
export const insertRecords = (records: ResourceRecord[], check: Statement): Statement => sql`
  INSERT OR REPLACE INTO resources (${columnsOf(INSERTED_FIELDS)}) ${selectRows(records, INSERTED_FIELDS)} WHERE ${check}`

type Update = Required<Pick<Move, 'before' | 'after' | 'at'>> & Pick<Effects, 'wakes'>

/** Writes what differs. */
export function updateRecord({ before, after, wakes, at }: Update): Statement {
  const tries = wakes === 'afresh' ? sql`, attempts = 0, trying_since = NULL` : sql``
  const restart = wakes ? sql`${tries}, ${wake(at)}` : sql``
  const schedule = after.status === 'deleted' ? sql`, due_at = NULL` : restart
  // A step may have set these since the row was read, so they are written whatever they were.
  const isRestored = before.deletedAt !== undefined && after.deletedAt === undefined
  const reopening = isRestored ? sql`, usage_closed = 0, found_at = NULL` : sql``
  // The generation rises by a step, so that this also suits a row that was not read.
  return sql`
    UPDATE resources SET generation = generation + ${after.generation - before.generation}
      ${assignChanges(before, after, ASSIGNED_FIELDS)} ${schedule} ${reopening}
    WHERE id = ${before.id}`
}

/** The same, but it rolls the batch back if the resource has moved since `before` was read. */
export function updateUnmoved(update: Update): Statement {
  const isAsRead = sql`(${columnsOf(LIFECYCLE_FIELDS)}) IS (${valuesOf(update.before, LIFECYCLE_FIELDS)})`
  return sql`${updateRecord(update)} AND ${trueOrFail('resourceUnchanged', isAsRead)}`
}

/** Holds the deletions that are waiting, but for one. That changes nothing in a view, so it needs no read. */
export const holdOthersWaiting = (id: string, reason: string): Statement => sql`
  UPDATE resources INDEXED BY resources_gone SET hold_reason = ${reason}, waits_until = NULL WHERE ${IS_WAITING} AND id != ${id}`

/** After this many POSTs for one id, one has surely been answered, so they are no longer listed. */
const MOST_POSTS = 100

/** Counts a repeated POST among those that a live resource was given to. That moves it nowhere, so it needs no read. */
export const addPost = (id: string, postId: string): Statement => sql`
  UPDATE resources
  SET post_ids = iif(json_array_length(post_ids) < ${MOST_POSTS}, json_insert(post_ids, '$[#]', ${postId}), NULL)
  WHERE id = ${id} AND post_ids IS NOT NULL`

/** Takes all that names a customer out of destroyed resources. They have no view, so nothing follows from it. */
export const eraseWords = (ids: string[], name: string): Statement => sql`
  UPDATE resources SET name = ${name}, fly_app_name = NULL, error_message = NULL, suspension = NULL,
    operator_suspension = NULL, rotation_error = NULL
  WHERE id IN ${setOf(ids)} AND +status = 'deleted'`
