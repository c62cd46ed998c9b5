// Reads the facts that a bill is worked out from. The folders plans/ and usage/ write them.

import { type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf } from '../../lib/time.ts'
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

/** A page, by day, that begins after the row `after`. */
export function findUsage(
  owner: Owner,
  { start, end }: TimeSpan,
  limit: number,
  after?: Usage,
): Statement<Usage> {
  const { day = dayOf(start), resourceId = '', meter = '', month = '', generation = 0 } = after ?? {}
  return sql`
    SELECT resource_id, resource_name, generation, plan, day, meter, month, quantity FROM usage
    WHERE ${ownedBy(owner)} AND day <= ${dayOf(end - 1)}
    AND (day, resource_id, meter, month, generation) > (${day}, ${resourceId}, ${meter}, ${month}, ${generation})
    ORDER BY day, resource_id, meter, month, generation LIMIT ${limit}`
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
