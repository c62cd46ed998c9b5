import { type Statement, sql } from '../../db/statement.ts'
import type { Membership, User } from '../../model/account.ts'

export const insertSession = (hash: string, userId: string, expiresAt: number): Statement =>
  sql`INSERT INTO sessions (hash, user_id, purge_at) VALUES (${hash}, ${userId}, ${expiresAt})`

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
