// The `changes` table, which triggers fill.

import type { TokenRecord } from '../model/token.ts'
import { setOf } from './rows.ts'
import { repeatable, type Statement, sql } from './statement.ts'

/** An isolate that is further behind than this forgets everything. */
export const CHANGES_PAGE = 1000

export interface Change {
  id: number
  tokenId?: string
  resourceId?: string
}

/** The latest first, back to and including `seenId`. */
export const findChanges = (seenId: number | undefined): Statement<Change> => sql`
  SELECT * FROM changes WHERE id >= min(${seenId ?? Number.MAX_SAFE_INTEGER}, (SELECT max(id) FROM changes))
  ORDER BY id DESC LIMIT ${CHANGES_PAGE}`

export const recordResourceChange = (id: string): Statement =>
  sql`INSERT INTO changes (resource_id) VALUES (${id})`

export const purgeChanges = (): Statement =>
  repeatable(sql`DELETE FROM changes WHERE id <= (SELECT max(id) FROM changes) - ${CHANGES_PAGE}`)

export const findToken = (id: string): Statement<TokenRecord> => sql`SELECT * FROM tokens WHERE id = ${id}`

export const findCredentials = (ids: string[]): Statement<{ id: string }> => sql`
  SELECT id FROM tokens WHERE id IN ${setOf(ids)} UNION ALL SELECT hash FROM sessions WHERE hash IN ${setOf(ids)}`
