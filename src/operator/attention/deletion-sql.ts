import { type Statement, sql } from '../../db/statement.ts'
import { DAY, MINUTE } from '../../lib/time.ts'
import { IS_WAITING } from '../../resources/holds/hold-sql.ts'
import type { NamedRecord } from '../search-sql.ts'
import { NAMED_RECORDS } from '../search-sql.ts'

// Deletions that need nobody, but that the operator may want to call off or undo.

export const listWaitingDeletions = (limit: number): Statement<NamedRecord> =>
  sql`${NAMED_RECORDS} INDEXED BY resources_gone WHERE ${IS_WAITING} LIMIT ${limit}`

/** Those of the last week that went ahead on the backend's word, the latest first. */
export const listBelievedDeletions = (now: number, limit: number): Statement<NamedRecord> => sql`
  ${NAMED_RECORDS} INDEXED BY resources_gone
  WHERE gone_at IS NOT NULL AND deleted_at BETWEEN ${now - 7 * DAY} AND ${now + MINUTE} AND hold_reason IS NULL
  ORDER BY deleted_at DESC LIMIT ${limit}`
