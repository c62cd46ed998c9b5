// Resources that need the operator.

import { type Statement, sql } from '../db/statement.ts'
import type { ResourceRecord } from '../model/record.ts'

export const listFailed = (limit: number): Statement<ResourceRecord> =>
  sql`SELECT * FROM resources WHERE status = 'error' AND error_message IS NOT suspension LIMIT ${limit}`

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
