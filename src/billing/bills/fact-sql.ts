// Reads the facts that a bill is worked out from. The folders plans/ and usage/ write them.

import { type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf, daysBetween, startOfMonth } from '../../lib/time.ts'
import { valueOn } from '../history/packed-sql.ts'
import { READ_REGIONS } from '../plans/period-sql.ts'
import type { Amendment, PlanPeriod, Usage } from '../rating/facts.ts'

/** With `resourceId`, only that resource's facts. */
export interface Owner {
  organizationId: string
  resourceId?: string
}

export interface TimeSpan {
  start: number
  end: number
}

/** A resource that is deleted while it is suspended does not count, since its period had ended before. */
const WAS_DELETED = sql`iif(purge_at IS NULL, 0, (SELECT deleted_at FROM resources WHERE id = plan_periods.resource_id) <= ended_at)`

export const PERIOD = sql`
  resource_id, resource_name, generation, plan, started_at, ended_at, ${READ_REGIONS} AS read_regions, ${WAS_DELETED} AS was_deleted`

const ownedBy = ({ organizationId, resourceId }: Owner): Statement =>
  resourceId === undefined ? sql`organization_id = ${organizationId}` : sql`resource_id = ${resourceId}`

export const findPeriods = (owner: Owner, { start, end }: TimeSpan): Statement<PlanPeriod> =>
  sql`SELECT ${PERIOD} FROM plan_periods WHERE ${ownedBy(owner)} AND ended_at >= ${start} AND started_at <= ${end}`

/** A page, by day, that begins after the row `after`. It is the same whether or not its months have been packed. */
export function findUsage(
  owner: Owner,
  { start, end }: TimeSpan,
  limit: number,
  after?: Usage,
): Statement<Usage> {
  const { day = dayOf(start), resourceId = '', meter = '', month = '', generation = 0 } = after ?? {}
  const isAfter = sql`(day, resource_id, meter, month, generation) > (${day}, ${resourceId}, ${meter}, ${month}, ${generation})`
  const columns = sql`resource_id, resource_name, generation, plan, day, meter, month`
  const inOrder = sql`ORDER BY day, resource_id, meter, month, generation LIMIT ${limit}`
  const unpacked = sql`SELECT ${columns}, quantity FROM usage WHERE ${ownedBy(owner)} AND day <= ${dayOf(end - 1)} AND ${isAfter} ${inOrder}`

  const closedDays = daysBetween(Date.parse(day), Math.min(end, startOfMonth(Date.now())))
  if (closedDays.length === 0) return unpacked as Statement<Usage>
  // CROSS JOIN fixes the order of the loops, and the index orders each day. An ORDER BY would sort the whole span for every page.
  const index = owner.resourceId === undefined ? sql`INDEXED BY packed_usage_by_organization` : sql``
  const packed = sql`
    SELECT ${columns}, ${valueOn(sql`day`)} AS quantity
    FROM (SELECT value AS day FROM json_each(${JSON.stringify(closedDays)})) CROSS JOIN packed_usage ${index}
    WHERE ${ownedBy(owner)} AND month = substr(day, 1, 7) AND resource_id >= iif(day = ${day}, ${resourceId}, '')
    AND ${isAfter} AND quantity IS NOT NULL LIMIT ${limit}`
  return sql`SELECT * FROM (${unpacked}) UNION ALL SELECT * FROM (${packed}) ${inOrder}`
}

/** The earliest month whose use is billed late, within the span. */
export const findLateMonth = (
  { organizationId }: Owner,
  { start, end }: TimeSpan,
): Statement<{ month?: string }> => sql`
  SELECT min(month) AS month FROM usage INDEXED BY usage_late
  WHERE organization_id = ${organizationId} AND day BETWEEN ${dayOf(start)} AND ${dayOf(end - 1)} AND month != substr(day, 1, 7)`

export const findAmendments = (owner: Owner, { start, end }: TimeSpan): Statement<Amendment> => sql`
  SELECT * FROM usage_amendments WHERE ${ownedBy(owner)} AND day BETWEEN ${dayOf(start)} AND ${dayOf(end - 1)}
  ORDER BY day, resource_id, meter, used_on, generation, correction_id`

/** Of the amendments before `end` whose charges are not stored yet, the first day of billing and the first of use. */
export const findUnsettledAmendments = (
  { organizationId }: Owner,
  end: number,
): Statement<{ day?: Day; usedOn?: Day }> => sql`
  SELECT min(day) AS day, min(used_on) AS used_on FROM usage_amendments INDEXED BY usage_amendments_unsettled
  WHERE organization_id = ${organizationId} AND day <= ${dayOf(end - 1)} AND cents IS NULL`
