// Resources that need the operator.

import { type Statement, sql } from '../db/statement.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { BackendError } from '../resources/errors/error-sql.ts'
import { IS_ABOUT_USAGE, isFailingAt, isUnreadableAt } from '../resources/errors/error-sql.ts'

export const listFailed = (limit: number): Statement<ResourceRecord> =>
  sql`SELECT * FROM resources WHERE status = 'error' AND error_message IS NOT suspension LIMIT ${limit}`

export interface FailureGroup {
  error: string
  count: number
  /** A JSON array of some of the resources. */
  ids: string
  since: number
}

/** The backend's present errors by message, the most common first. A resource's own id does not set a message apart. */
export const groupFailures = (
  now: number,
  mostGroups: number,
  mostIds: number,
): Statement<FailureGroup> => sql`
  SELECT iif(count(*) = 1, min(error), message) AS error, count(*) AS count, min(failing_since) AS since,
    json_group_array(resource_id) FILTER (WHERE position <= ${mostIds}) AS ids
  FROM (
    SELECT *, row_number() OVER (PARTITION BY message ORDER BY resource_id) AS position FROM (
      SELECT *, iif(length(resource_id) > 3, replace(error, resource_id, '{id}'), error) AS message
      FROM backend_errors WHERE ${isFailingAt(now)} AND NOT ${IS_ABOUT_USAGE}
    )
  ) GROUP BY message ORDER BY 2 DESC, 1 LIMIT ${mostGroups}`

export const listUnreadableUsage = (now: number, limit: number): Statement<BackendError & { id: string }> =>
  sql`SELECT resource_id AS id, * FROM backend_errors WHERE ${isUnreadableAt(now)} LIMIT ${limit}`

/** Resources that were due by `dueBy`, and that the queue has not come to. */
export const listOverdue = (dueBy: number, now: number, limit: number): Statement<ResourceRecord> =>
  sql`SELECT * FROM resources WHERE due_at <= ${now} AND coalesce(overdue_since, due_at) <= ${dueBy} LIMIT ${limit}`

/** Pending with nothing on the timeline since `quietSince`, or deleted by `deletedBy` and still not destroyed. */
export const listStuck = (
  quietSince: number,
  deletedBy: number,
  limit: number,
): Statement<ResourceRecord> => sql`
  SELECT * FROM resources WHERE status IN ('pending', 'deleting') AND iif(
    status = 'pending',
    NOT EXISTS (SELECT 1 FROM activity WHERE resource_id = resources.id AND at > ${quietSince}),
    deleted_at <= ${deletedBy}
  ) LIMIT ${limit}`

/** Resources that were destroyed with usage unread, the latest first. */
export const listUnbilled = (deletedSince: number, limit: number): Statement<ResourceRecord> => sql`
  SELECT * FROM resources WHERE unbilled_since IS NOT NULL AND deleted_at >= ${deletedSince}
  ORDER BY deleted_at DESC LIMIT ${limit}`

export const listOrphaned = (limit: number): Statement<ResourceRecord> =>
  sql`SELECT * FROM resources WHERE disowned_at IS NOT NULL AND deleted_at IS NULL ORDER BY disowned_at LIMIT ${limit}`
