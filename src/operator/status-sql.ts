// The counts in the operator's status.

import { type Statement, sql } from '../db/statement.ts'
import type { Status } from '../model/record.ts'
import { STATUSES } from '../model/record.ts'
import { DESTROY_DUE_AT } from './attention/case-sql.ts'
import { IS_SUSPENDED } from './search-sql.ts'

/** A suspended resource is counted here, and under its stored status too. */
export const countSuspended = (): Statement<{ status: Status; count: number }> => sql`
  SELECT status, count(*) AS count FROM resources INDEXED BY resources_suspended
  WHERE status IN ('pending', 'error') AND ${IS_SUSPENDED} GROUP BY status`

export const countResources = (): Statement<{ status: Status; count: number }> => sql`
  SELECT value AS status, (SELECT count(*) FROM resources WHERE status = value) AS count
  FROM json_each(${JSON.stringify(STATUSES)})`

export const findOldestCleanUp = (): Statement<{ since?: number }> =>
  sql`SELECT min(${DESTROY_DUE_AT}) AS since FROM resources WHERE status = 'deleting'`

export const countWebhooks = (): Statement<{ pending: number; failed: number }> => sql`
  SELECT
    (SELECT count(*) FROM webhooks WHERE state = 'pending') AS pending,
    (SELECT count(*) FROM webhooks WHERE state = 'failed') AS failed`
