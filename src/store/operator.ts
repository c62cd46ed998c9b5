// Statements that only the operator API and the health check use.

import type { ResourceRecord, Status } from '../model/record.ts'
import { STATUSES } from '../model/record.ts'
import { type Statement, sql } from './statement.ts'

export const SCHEMA_VERSION = 5

export const findSchemaVersion = (): Statement<{ version?: number }> =>
  sql`SELECT max(version) AS version FROM schema_version`

export const countResources = (): Statement<{ status: Status; count: number }> => sql`
  SELECT value AS status, (SELECT count(*) FROM resources WHERE status = value) AS count
  FROM json_each(${JSON.stringify(STATUSES)})`

export const findOldestCleanUp = (): Statement<{ since?: number }> =>
  sql`SELECT min(deleted_at) AS since FROM resources WHERE status = 'deleting'`

/** Resources that were destroyed with usage unread, the latest first. */
export const listUnbilled = (deletedSince: number, limit: number): Statement<ResourceRecord> => sql`
  SELECT * FROM resources WHERE unbilled_since IS NOT NULL AND deleted_at >= ${deletedSince}
  ORDER BY deleted_at DESC LIMIT ${limit}`

export interface ResourceSearch {
  /** An id, a name or an organization's id. */
  q?: string
  status?: Status
  after?: string
}

export function searchResources(
  { q, status, after = '' }: ResourceSearch,
  limit: number,
): Statement<ResourceRecord> {
  const matching = sql`
    SELECT ${q} UNION SELECT id FROM resources WHERE name = ${q}
    UNION SELECT id FROM resources WHERE organization_id = ${q}`
  return sql`
    SELECT * FROM resources WHERE id > ${after}
    ${q === undefined ? sql`` : sql`AND id IN (${matching})`}
    ${status === undefined ? sql`` : sql`AND status = ${status}`}
    ORDER BY id LIMIT ${limit}`
}
