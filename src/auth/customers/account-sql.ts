import { type Statement, sql } from '../../db/statement.ts'
import type { Membership, Organization, User } from '../../model/account.ts'

/** Records a user and some of their organizations. Rows that would not change are not written. */
export function saveAccount(user: User, memberships: Membership[]): Statement[] {
  const list = JSON.stringify(memberships)
  return [
    sql`
      INSERT INTO users VALUES (${user.id}, ${user.email}, ${user.name})
      ON CONFLICT DO UPDATE SET email = coalesce(excluded.email, email), name = coalesce(excluded.name, name)
      WHERE (email, name) IS NOT (coalesce(excluded.email, email), coalesce(excluded.name, name))`,
    sql`
      INSERT INTO organizations SELECT value ->> 'id', value ->> 'name' FROM json_each(${list}) WHERE true
      ON CONFLICT DO UPDATE SET name = excluded.name WHERE name IS NOT coalesce(excluded.name, name)`,
    sql`
      INSERT INTO memberships SELECT ${user.id}, value ->> 'id', value ->> 'role' FROM json_each(${list}) WHERE true
      ON CONFLICT DO UPDATE SET role = excluded.role WHERE role != excluded.role`,
  ]
}

export const dropOtherMemberships = (userId: string, kept: Membership[]): Statement => sql`
  DELETE FROM memberships WHERE user_id = ${userId}
  AND organization_id NOT IN (SELECT value ->> 'id' FROM json_each(${JSON.stringify(kept)}))`

export const findOrganization = (id: string): Statement<Organization> =>
  sql`SELECT * FROM organizations WHERE id = ${id}`

export const insertSession = (hash: string, userId: string, expiresAt: number): Statement =>
  sql`INSERT INTO sessions VALUES (${hash}, ${userId}, ${expiresAt})`

export const deleteSession = (hash: string): Statement => sql`DELETE FROM sessions WHERE hash = ${hash}`

const sessionUserId = (hash: string, now: number): Statement =>
  sql`(SELECT user_id FROM sessions WHERE hash = ${hash} AND purge_at > ${now})`

export const findSessionUser = (hash: string, now: number): Statement<User> =>
  sql`SELECT * FROM users WHERE id = ${sessionUserId(hash, now)}`

export const findSessionMemberships = (hash: string, now: number): Statement<Membership> => sql`
  SELECT id, name, role, email FROM memberships
  JOIN organizations ON id = memberships.organization_id LEFT JOIN organization_emails USING (organization_id)
  WHERE user_id = ${sessionUserId(hash, now)} ORDER BY coalesce(name, id) COLLATE NOCASE`

export const findAnySession = (hashes: string[], now: number): Statement<{ hash: string }> =>
  sql`SELECT hash FROM sessions WHERE hash IN (SELECT value FROM json_each(${JSON.stringify(hashes)})) AND +purge_at > ${now}`
