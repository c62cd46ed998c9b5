// Statements that only the operator API and the health check use.

import * as z from 'zod/mini'
import { type Statement, sql } from '../db/statement.ts'
import { id, optional, text } from '../lib/fields.ts'
import type { ResourceRecord, Status } from '../model/record.ts'
import { STATUSES } from '../model/record.ts'

export const SCHEMA_VERSION = 6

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

/** `q` is an id, an organization's id, or a name. */
export const resourceSearch = z.object({
  q: optional(text),
  status: optional(z.enum(STATUSES)),
  after: optional(id),
})

export function searchResources(
  { q, status, after = '' }: z.output<typeof resourceSearch>,
  limit: number,
  { byPrefix = false } = {},
): Statement<ResourceRecord> {
  const named = (name = ''): Statement =>
    sql`SELECT id FROM resources WHERE name BETWEEN ${name} AND ${byPrefix ? `${name}\u{10FFFF}` : name}`
  const matching = sql`
    SELECT ${q} UNION ${named(q)} UNION ${named(q?.toLowerCase())}
    UNION SELECT id FROM resources WHERE organization_id = ${q}`
  return sql`
    SELECT * FROM resources WHERE id > ${after}
    ${q === undefined ? sql`` : sql`AND id IN (${matching})`}
    ${status === undefined ? sql`` : sql`AND status = ${status}`}
    ORDER BY id LIMIT ${limit}`
}
