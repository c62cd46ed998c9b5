import { RETENTION } from '../db/retention.ts'
import { repeatable, type Statement, sql, withReadBack } from '../db/statement.ts'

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

/** The latest first. `after` is the id that ended the page before. */
export const listAudit = (limit: number, after = Number.MAX_SAFE_INTEGER): Statement<AuditEntry> =>
  sql`SELECT * FROM audit WHERE id < ${after} ORDER BY id DESC LIMIT ${limit}`
