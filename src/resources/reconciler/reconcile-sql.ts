// The reconciler's statements: claim a resource, and release its lease.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { guard } from '../../db/guards.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import { MINUTE, SECOND } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { POST_PREFIX } from '../../model/record.ts'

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
  attempts: number
  tryingSince?: number
  /** These two are left as they are when undefined. */
  sealedMemo?: string
  foundAt?: number
}

/** If the resource has left the generation that the step saw, the step's result is dropped, and it is due again. */
export function releaseResource(
  { id, generation }: ResourceRecord,
  release: Release,
  now: number,
): Statement {
  const isCurrent = sql`generation = ${generation}`
  return sql`
    UPDATE resources SET
      lease_id = NULL, lease_until = NULL, overdue_since = NULL, recheck_at = ${release.recheckAt},
      due_at = iif(woken, due_at, iif(${isCurrent}, ${release.dueAt}, ${now})),
      attempts = iif(${isCurrent}, ${release.attempts}, attempts),
      trying_since = iif(${isCurrent}, ${release.tryingSince}, trying_since),
      sealed_memo = coalesce(${release.sealedMemo}, sealed_memo), found_at = coalesce(${release.foundAt}, found_at)
    WHERE id = ${id}`
}

export const findNextReconcile = (id: string): Statement<{ dueAt?: number }> =>
  sql`SELECT due_at FROM resources WHERE id = ${id}`
