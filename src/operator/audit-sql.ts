import * as z from 'zod/mini'
import { RETENTION } from '../db/retention.ts'
import { repeatable, type Statement, sql, withReadBack } from '../db/statement.ts'
import { count, optional, text } from '../lib/fields.ts'
import { matchingOrganizations, matchingResources } from './search-sql.ts'

export interface AuditEntry {
  id: number
  at: number
  action: string
  target?: string
  detail?: string
  via: 'console' | 'api'
  token: string
  error?: string
}

export function insertAuditEntry(entry: Omit<AuditEntry, 'id'>): Statement<{ id: number }> {
  const { at, action, target, detail, via, token } = entry
  const insert = sql<{ id: number }>`
    INSERT INTO audit (at, action, target, detail, via, token, purge_at)
    VALUES (${at}, ${action}, ${target}, ${detail}, ${via}, ${token}, ${at + RETENTION.audit}) RETURNING id`
  const inserted = sql`
    SELECT id FROM audit WHERE purge_at = ${at + RETENTION.audit} AND action = ${action} AND target IS ${target} ORDER BY id DESC`
  return withReadBack(insert, inserted)
}

export const markAuditFailure = (id: number | undefined, error: string): Statement =>
  repeatable(sql`UPDATE audit SET error = ${error} WHERE id = ${id}`)

/** `action` is the start of an action's name, and `after` the id that ended the page before. */
export const auditFilter = z.lazy(() =>
  z.object({
    action: optional(text.check(z.toLowerCase())),
    target: optional(text),
    token: optional(text.check(z.toLowerCase())),
    after: optional(count(0, Number.MAX_SAFE_INTEGER)),
  }),
)

export interface ListedAuditEntry extends AuditEntry {
  resourceName?: string
  isOrganization: number
  organizationName?: string
}

/** The latest first. A `target` is an id, or whatever a search finds a resource or an organization by. */
export function listAudit(filter: z.output<typeof auditFilter>, limit: number): Statement<ListedAuditEntry> {
  const { action = '', target, token, after = Number.MAX_SAFE_INTEGER } = filter
  const targets = (q: string): Statement =>
    sql`AND target IN (${matchingResources(q)} UNION ${matchingOrganizations(q)})`
  return sql`
    SELECT entries.*, resources.name AS resource_name, organizations.id IS NOT NULL AS is_organization, organizations.name AS organization_name
    FROM (
      SELECT * FROM audit WHERE id < ${after} ${target === undefined ? sql`` : targets(target)}
      AND substr(action, 1, ${action.length}) = ${action} AND token = coalesce(${token}, token) ORDER BY id DESC LIMIT ${limit}
    ) AS entries LEFT JOIN resources ON resources.id = target LEFT JOIN organizations ON organizations.id = target
    ORDER BY entries.id DESC`
}
