// The backend's last errors, kept so that the operator need not search the log.

import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { DAY, HOUR } from '../../lib/time.ts'

/** Where the backend failed: in a step, in `usage`, with an invalid reading, or inside a request, as `create` does. */
export type ErrorSource = 'step' | 'usage' | 'reading' | 'request'

/** An invalid reading counts at once. A failure to read counts after an hour, since the next reading makes up for it. */
export const isUnreadableAt = (now: number): Statement =>
  sql`${isFailingAt(now)} AND (source = 'reading' OR (source = 'usage' AND failing_since <= ${now - HOUR}))`

export interface BackendError {
  source: ErrorSource
  error: string
  failedAt: number
  failingSince: number
  failingUntil: number
}

/** An error that nothing tries again stops counting as a present failure after this long. */
const COUNTS_FOR = HOUR

export const isStillFailing = ({ failedAt, failingUntil }: BackendError, now: number): boolean =>
  failingUntil > Math.max(failedAt, now)

/** The same, as a condition on `backend_errors`. No reconcile is scheduled more than a year ahead. */
export const isFailingAt = (now: number): Statement =>
  sql`failing_until BETWEEN ${now} AND ${now + 400 * DAY} AND +failing_until > failed_at`

/** `nextTry` is when the same call is next due. Until then and a while longer, the resource counts as failing. */
export const recordError = (
  resourceId: string,
  source: ErrorSource,
  error: string,
  now: number,
  nextTry = now,
): Statement =>
  repeatable(sql`
    INSERT INTO backend_errors (resource_id, source, error, failed_at, failing_since, failing_until, purge_at)
    VALUES (${resourceId}, ${source}, ${error}, ${now}, ${now}, ${nextTry + COUNTS_FOR}, ${now + RETENTION.backendErrors})
    ON CONFLICT DO UPDATE SET
      failing_since = iif(failing_until > failed_at, failing_since, excluded.failing_since),
      error = excluded.error, failed_at = excluded.failed_at, failing_until = excluded.failing_until,
      purge_at = excluded.purge_at`)

/** The error stays, as the resource's last one, but the resource no longer counts as failing. */
export const recordRecovery = (resourceId: string, source: ErrorSource): Statement =>
  repeatable(sql`
    UPDATE backend_errors SET failing_until = failed_at
    WHERE resource_id = ${resourceId} AND source = ${source} AND +failing_until > failed_at`)

/** An order has worked, so those that failed before it no longer count. They are the ones that left no live resource. */
export const recordOrdersWork = (resourceId: string, now: number): Statement =>
  repeatable(sql`
    UPDATE backend_errors INDEXED BY backend_errors_of_requests SET failing_until = failed_at
    WHERE source = 'request' AND ${isFailingAt(now)} AND (resource_id = ${resourceId} OR NOT EXISTS (
      SELECT 1 FROM resources WHERE id = resource_id AND deleted_at IS NULL
    ))`)

/** The latest first. */
export const findErrors = (resourceId: string): Statement<BackendError> =>
  sql`SELECT * FROM backend_errors WHERE resource_id = ${resourceId} ORDER BY failed_at DESC`
