import { findUndestroyed } from '../../billing/revenue/revenue-sql.ts'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { selectRows, setOf } from '../../db/rows.ts'
import { inPieces, type Statement, sql } from '../../db/statement.ts'
import { eraseActivity, organizationTimeline } from '../../db/timeline-sql.ts'
import type { User } from '../../model/account.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
import type { AuditEntry } from '../audit-sql.ts'

// Takes an organization's names and addresses out of every table. Amounts and ids stay.

export const requireEmpty = (organizationId: string): Statement =>
  guard('organizationIsEmpty', sql`NOT EXISTS (${findUndestroyed(organizationId)})`)

export interface UsedName {
  resourceId: string
  name: string
}

/** Each name that each of its resources has had. */
export function listUsedNames(organizationId: string, months: string[]): Statement<UsedName>[] {
  const namesIn = (table: Statement): Statement<UsedName> =>
    sql`SELECT DISTINCT resource_id, resource_name AS name FROM ${table} WHERE organization_id = ${organizationId}`
  return [
    sql`SELECT id AS resource_id, name FROM resources WHERE organization_id = ${organizationId}`,
    namesIn(sql`plan_periods`),
    namesIn(sql`usage`),
    namesIn(sql`usage_amendments`),
    namesIn(sql`packed_usage`),
    sql`${namesIn(sql`ledger_lines`)} AND month IN ${setOf(months)} AND resource_id != ''`,
  ]
}

/** `newNames` has pairs of an old name and a new one. */
export function renameOnBills(
  organizationId: string,
  ids: string[],
  newNames: string[][],
  months: string[],
): Statement[] {
  const renameIn = (table: Statement): Statement => sql`
    UPDATE ${table} SET resource_name = coalesce(
      (SELECT value ->> 1 FROM json_each(${JSON.stringify(newNames)}) WHERE value ->> 0 = resource_name), resource_name
    ) WHERE resource_id IN ${setOf(ids)}`
  return [
    renameIn(sql`plan_periods`),
    renameIn(sql`usage`),
    renameIn(sql`usage_amendments`),
    renameIn(sql`packed_usage`),
    sql`${renameIn(sql`ledger_lines`)} AND month IN ${setOf(months)} AND organization_id = ${organizationId}`,
  ]
}

/** Free text may name anything, so these rows go whole. */
export const deleteHistory = (ids: string[]): Statement[] => [
  sql`DELETE FROM activity WHERE resource_id IN ${setOf(ids)}`,
  sql`DELETE FROM events WHERE resource_id IN ${setOf(ids)}`,
  sql`DELETE FROM backend_errors WHERE resource_id IN ${setOf(ids)}`,
]

/** A failed one stays without its words, or Fly could never be told of a deletion that it has missed. */
export const eraseWebhooks = (ids: string[], name: string): Statement[] => [
  sql`DELETE FROM webhooks WHERE resource_id IN ${setOf(ids)} AND state != 'failed'`,
  sql`
    UPDATE webhooks SET snapshot = json_set(snapshot, '$.name', ${name}, '$.errorMessage', NULL),
      last_error = 'It failed before its organization was erased.'
    WHERE resource_id IN ${setOf(ids)}`,
]

export const findUnsentWebhook = (organizationId: string): Statement<object> => sql`
  SELECT 1 FROM resources CROSS JOIN webhooks ON resource_id = resources.id
  WHERE organization_id = ${organizationId} AND state = 'pending' LIMIT 1`

/** Those who are its members or have ordered for it, and belong to no other organization. */
export const listOwnUsers = (organizationId: string): Statement<User> => sql`
  SELECT * FROM users WHERE id IN (
    SELECT user_id FROM memberships WHERE organization_id = ${organizationId}
    UNION SELECT user_id FROM resources WHERE organization_id = ${organizationId}
  ) AND NOT EXISTS (SELECT 1 FROM memberships WHERE user_id = users.id AND organization_id != ${organizationId})`

const idsOf = (organizationId: string): Statement =>
  sql`(SELECT ${organizationId} UNION SELECT id FROM resources WHERE organization_id = ${organizationId})`

export const listAuditOf = (organizationId: string): Statement<AuditEntry> =>
  sql`SELECT * FROM audit WHERE target IN ${idsOf(organizationId)} AND coalesce(detail, error) IS NOT NULL`

export const rewordAudit = (entries: Pick<AuditEntry, 'id' | 'detail' | 'error'>[]): Statement[] =>
  inPieces(
    entries,
    (some) => sql`
    UPDATE audit SET detail = reworded.detail, error = reworded.error
    FROM (${selectRows(some, ['id', 'detail', 'error'])}) AS reworded WHERE audit.id = reworded.id`,
  )

export function eraseAccount(organizationId: string, userIds: string[], now: number): Statement[] {
  const owned = sql`organization_id = ${organizationId}`
  const jobIds = sql`(SELECT id FROM fleet_jobs WHERE purge_at BETWEEN 0 AND ${now + RETENTION.fleetJobs})`
  return [
    sql`UPDATE organizations SET name = NULL WHERE id = ${organizationId}`,
    eraseActivity(organizationTimeline(organizationId)),
    sql`DELETE FROM organization_emails WHERE ${owned}`,
    sql`UPDATE organization_suspensions SET reason = 'It was suspended before it was erased.' WHERE ${owned}`,
    sql`DELETE FROM memberships WHERE ${owned}`,
    sql`DELETE FROM users WHERE id IN ${setOf(userIds)} AND NOT EXISTS (SELECT 1 FROM memberships WHERE user_id = users.id)`,
    // Isolates learn of a revocation, and not of a deletion.
    sql`UPDATE tokens SET revoked_at = ${now} WHERE ${owned} AND revoked_at IS NULL`,
    sql`DELETE FROM tokens WHERE ${owned}`,
    sql`DELETE FROM notices WHERE ${owned}`,
    // Nothing shows an alert once it has been sent, and it may quote any error.
    sql`DELETE FROM notices WHERE organization_id = ${TO_OPERATOR} AND +state = 'delivered'`,
    sql`UPDATE job_targets SET detail = NULL WHERE job_id IN ${jobIds} AND resource_id IN ${idsOf(organizationId)}`,
    sql`
      UPDATE fleet_jobs SET last_error = NULL
      WHERE id IN ${jobIds} AND substr(last_error, 1, instr(last_error, ': ') - 1) IN ${idsOf(organizationId)}`,
  ]
}

export const findErasure = (organizationId: string): Statement<{ at: number }> =>
  sql`SELECT at FROM audit WHERE target = ${organizationId} AND action = 'organization.erase' AND error IS NULL ORDER BY id DESC LIMIT 1`
