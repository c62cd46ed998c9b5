import { repeatable, type Statement, sql } from '../../db/statement.ts'

/** How many resources may be trying a change at once, and on how many it must work before all may have it. */
const FIRST_FEW = 3

const isProven = (change: string): Statement =>
  sql`(SELECT count(*) FROM rollouts WHERE change = ${change} AND has_succeeded) >= ${FIRST_FEW}`

export const takePlace = (change: string, resourceId: string): Statement =>
  repeatable(sql`
    INSERT OR IGNORE INTO rollouts (change, resource_id, has_succeeded)
    SELECT ${change}, ${resourceId}, 0
    WHERE NOT ${isProven(change)} AND ${FIRST_FEW} > (
      SELECT count(*) FROM rollouts CROSS JOIN resources ON id = resource_id
      WHERE change = ${change} AND NOT has_succeeded AND deleted_at IS NULL
    )`)

export const findPermission = (change: string, resourceId: string): Statement<object> => sql`
  SELECT 1 WHERE ${isProven(change)} OR EXISTS (SELECT 1 FROM rollouts WHERE change = ${change} AND resource_id = ${resourceId})`

export const recordSuccess = (change: string, resourceId: string): Statement =>
  repeatable(
    sql`UPDATE rollouts SET has_succeeded = 1 WHERE change = ${change} AND resource_id = ${resourceId} AND NOT has_succeeded`,
  )
