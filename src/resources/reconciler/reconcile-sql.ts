// The reconciler's statements: claim a resource, record the result, and release the lease.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { guard } from '../../db/guards.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import { MINUTE, SECOND } from '../../lib/time.ts'
import type { ResourceRecord, Status } from '../../model/record.ts'
import { POST_PREFIX } from '../../model/record.ts'
import { wake } from '../resource-sql.ts'

/** Covers a step's calls to the backend, and the round trips to D1 around them. */
const LEASE = 40 * SECOND
/** No invocation runs longer, so by then a lost step can do nothing more. */
export const LONGEST_STEP = 15 * MINUTE

/** Takes the lease, and returns the row, only if a reconcile is due and nobody else holds it. */
export function claimResource(id: string, now: number): Statement<ResourceRecord> {
  const isDue = sql`due_at <= ${now + CLOCK_SLACK}`
  const isFree = sql`(lease_id IS NULL OR lease_until <= ${now})`

  // A lease that was never released belongs to a step that died or may still act. A POST's work ends with its lease.
  const lastStepIsLost = sql`lease_id NOT LIKE ${`${POST_PREFIX}%`}`
  const recheckAt = sql`iif(${lastStepIsLost}, ${now + LONGEST_STEP}, recheck_at)`
  // When to reconcile again if this step is lost too. It backs off, since the step may be what kills its isolate.
  const dueAt = sql`${now} + iif(${lastStepIsLost}, ${LEASE} << min(attempts, 5), ${LEASE})`

  // The deadline runs while the resource is pending, but not while it waits in our own queue.
  const waitedForQueue = sql`max(${now} - coalesce(overdue_since, due_at), 0)`
  const tryingSince = sql`iif(status = 'pending', coalesce(trying_since + ${waitedForQueue}, ${now}), NULL)`

  const leaseId = crypto.randomUUID()
  const claim = sql`
    UPDATE resources SET
      lease_id = ${leaseId}, lease_until = ${now + LEASE}, attempts = attempts + 1,
      recheck_at = ${recheckAt}, due_at = ${dueAt}, trying_since = ${tryingSince}, overdue_since = NULL, woken = 0
    WHERE id = ${id} AND ${isDue} AND ${isFree}
    RETURNING *`
  return withReadBack(repeatable(claim), findLeased(id, leaseId))
}

export const findLeased = (id: string, leaseId: string): Statement<ResourceRecord> =>
  sql`${findResource(id)} AND lease_id = ${leaseId}`

export const requireLease = ({ id, leaseId }: ResourceRecord): Statement =>
  guard('leaseIsHeld', sql`EXISTS (SELECT 1 FROM resources WHERE id = ${id} AND lease_id = ${leaseId})`)

export interface Release {
  dueAt?: number
  recheckAt?: number
  /** These two are left as they are when undefined. */
  sealedMemo?: string
  foundAt?: number
}

export const releaseResource = (id: string, release: Release): Statement => sql`
  UPDATE resources SET
    lease_id = NULL, lease_until = NULL, overdue_since = NULL, due_at = iif(woken, due_at, ${release.dueAt}),
    recheck_at = ${release.recheckAt}, sealed_memo = coalesce(${release.sealedMemo}, sealed_memo),
    found_at = coalesce(${release.foundAt}, found_at)
  WHERE id = ${id}`

export const findNextReconcile = (id: string): Statement<{ dueAt?: number }> =>
  sql`SELECT due_at FROM resources WHERE id = ${id}`

export interface Progress {
  status: Status
  errorMessage?: string
  attempts: number
  tryingSince?: number
}

export const recordProgress = (id: string, progress: Progress): Statement => sql`
  UPDATE resources SET
    status = ${progress.status}, error_message = ${progress.errorMessage},
    attempts = ${progress.attempts}, trying_since = ${progress.tryingSince}
  WHERE id = ${id}`

export const recordRunning = (id: string, now: number): Statement => sql`
  UPDATE resources SET
    ready_at = coalesce(ready_at, ${now}), running_generation = generation, running_plan = plan,
    plan_requested = 0, suspension = NULL
  WHERE id = ${id}`

/** Stores a change that was made in the vendor's system. It is already in effect, so no reconcile is scheduled. */
export const adoptChanges = (
  { id, generation, plan }: ResourceRecord,
  sealedSecrets: string | undefined,
  configChangedAt: number | undefined,
): Statement => sql`
  UPDATE resources SET
    generation = ${generation}, plan = ${plan}, sealed_secrets = coalesce(${sealedSecrets}, sealed_secrets),
    config_changed_at = coalesce(${configChangedAt}, config_changed_at)
  WHERE id = ${id}`

export const recordSleep = (id: string, isSleeping: boolean): Statement =>
  sql`UPDATE resources SET is_sleeping = ${isSleeping} WHERE id = ${id}`

export const recordSuspension = (id: string, reason: string | undefined): Statement =>
  sql`UPDATE resources SET suspension = ${reason} WHERE id = ${id}`

export const eraseResource = (id: string): Statement => sql`
  UPDATE resources SET sealed_secrets = NULL, sealed_memo = NULL, ip_address = NULL, due_at = NULL WHERE id = ${id}`

export function replaceMachines(resourceId: string, machineIds: string[], now: number): Statement[] {
  const ids = sql`json_each(${JSON.stringify(machineIds)})`
  // An event can come before the step that made its Machine has stored the id. It is then matched here.
  const isUnmatched = sql`machine_id IN (SELECT value FROM ${ids}) AND resource_id IS NULL`
  return [
    sql`UPDATE resources SET ${wake(now)} WHERE id = ${resourceId} AND EXISTS (SELECT 1 FROM events WHERE ${isUnmatched})`,
    sql`UPDATE events SET resource_id = ${resourceId} WHERE ${isUnmatched}`,
    sql`DELETE FROM machines WHERE resource_id = ${resourceId} AND id NOT IN (SELECT value FROM ${ids})`,
    sql`INSERT OR IGNORE INTO machines (id, resource_id) SELECT value, ${resourceId} FROM ${ids}`,
  ]
}
