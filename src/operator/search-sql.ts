// Finds resources for the operator.

import * as z from 'zod/mini'
import { type Statement, sql } from '../db/statement.ts'
import { id, optional, text } from '../lib/fields.ts'
import type { ResourceRecord } from '../model/record.ts'
import { STATUSES } from '../model/record.ts'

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
