// Reads the facts that days are rated from. The folders plans/ and usage/ write them.

import { setOf } from '../../db/rows.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf, startOfMonth } from '../../lib/time.ts'
import { packedRows } from '../history/packed-sql.ts'
import { READ_REGIONS } from '../plans/period-sql.ts'
import type { Amendment, Fact, Owner, PlanPeriod } from '../rating/facts.ts'

/** So many resources are rated at a time, which keeps memory flat. */
export const PAGE = 500

/** A resource that is deleted while it is suspended does not count, since its period had ended before. */
const WAS_DELETED = sql`purge_at IS NOT NULL AND (
  (SELECT deleted_at FROM resources WHERE id = plan_periods.resource_id) <= ended_at OR EXISTS (
    SELECT 1 FROM undone_deletions AS undone WHERE (undone.resource_id, undone.generation) = (plan_periods.resource_id, plan_periods.generation)
  )
)`

export const PERIOD = sql`
  resource_id, resource_name, generation, plan, started_at, ended_at, ${READ_REGIONS} AS read_regions, ${WAS_DELETED} AS was_deleted`

/** A month, and the last day on which anything of it may be billed. */
export interface MonthWindow {
  month: string
  lastUsageDay: Day
  lastAmendedDay: Day
}

/** `days` is JSON: an object by date, or for a packed month an array. */
export type UsageRow = Fact & { meter: string; days: string }

export type MonthQueries = {
  periods: Statement<PlanPeriod>
  usage: Statement<UsageRow>
  amendments: Statement<Amendment>
}

const periodsIn = (owned: Statement, month: string): Statement =>
  sql`plan_periods WHERE ${owned} AND ended_at >= ${Date.parse(month)} AND started_at <= ${startOfMonth(Date.parse(month), 1)}`

const usageIn = (owned: Statement, { month, lastUsageDay }: MonthWindow): Statement =>
  sql`usage WHERE ${owned} AND day BETWEEN ${month} AND ${lastUsageDay} AND month = ${month}`

const amendmentsTo = (owned: Statement, { month, lastAmendedDay }: MonthWindow): Statement =>
  sql`usage_amendments WHERE ${owned} AND day BETWEEN ${month} AND ${lastAmendedDay} AND substr(used_on, 1, 7) = ${month}`

const findMonth = (organizationId: string, owned: Statement, window: MonthWindow): MonthQueries => ({
  periods: sql`SELECT ${PERIOD} FROM ${periodsIn(owned, window.month)}`,
  usage: sql`
    SELECT resource_id, resource_name, generation, plan, meter, json_group_object(day, quantity) AS days
    FROM ${usageIn(owned, window)} GROUP BY resource_id, meter, generation, resource_name, plan
    UNION ALL
    SELECT resource_id, resource_name, generation, plan, meter, days FROM ${packedRows([window.month], sql`${organizationId}`, owned)}`,
  amendments: sql`
    SELECT * FROM ${amendmentsTo(owned, window)} ORDER BY day, resource_id, meter, used_on, generation, correction_id`,
})

export const findMonthOfResources = (
  organizationId: string,
  ids: string[],
  window: MonthWindow,
): MonthQueries => findMonth(organizationId, sql`resource_id IN ${setOf(ids)}`, window)

/** Most organizations fit one page, and take one round trip. For any other, this finds nothing, and `fits` no row. */
export function findMonthIfSmall(
  { organizationId, resourceId }: Owner,
  window: MonthWindow,
): MonthQueries & { fits: Statement<object> } {
  if (resourceId !== undefined)
    return { ...findMonthOfResources(organizationId, [resourceId], window), fits: sql`SELECT 1` }
  const periodsBeyondPage = sql`SELECT 1 FROM ${periodsIn(sql`organization_id = ${organizationId}`, window.month)} LIMIT 1 OFFSET ${PAGE}`
  const fits = sql<object>`SELECT ${organizationId} WHERE NOT EXISTS (${periodsBeyondPage})`
  return { ...findMonth(organizationId, sql`organization_id = (${fits})`, window), fits }
}

/** The organization's resources of a month, once for each of their plans. */
export function listResourcesOfMonth(
  organizationId: string,
  window: MonthWindow,
): Statement<{ resourceId: string; plan: string; isLate: number }> {
  const owned = sql`organization_id = ${organizationId}`
  return sql`
    SELECT resource_id, plan, max(is_late) AS is_late FROM (
      SELECT resource_id, plan, 0 AS is_late FROM ${periodsIn(owned, window.month)}
      UNION SELECT resource_id, plan, month != substr(day, 1, 7) FROM ${usageIn(owned, window)}
      UNION SELECT resource_id, plan, 0 FROM ${packedRows([window.month], sql`${organizationId}`, owned)}
      UNION SELECT resource_id, plan, 1 FROM ${amendmentsTo(owned, window)}
    ) GROUP BY resource_id, plan`
}

/** A month whose usage is billed on other days than its own, and the first and last of those. */
export interface LateMonth {
  month: string
  firstDay: Day
  lastDay: Day
  /** Only the first two releases stored late usage in `usage` itself. */
  isAmendment: number
}

export const findLateMonths = (organizationId: string, now: number): Statement<LateMonth> => sql`
  SELECT substr(used_on, 1, 7) AS month, min(day) AS first_day, ${dayOf(now)} AS last_day, 1 AS is_amendment
  FROM usage_amendments WHERE organization_id = ${organizationId} GROUP BY 1
  UNION ALL
  SELECT month, min(day), max(day), 0 FROM usage INDEXED BY usage_late
  WHERE organization_id = ${organizationId} AND month != substr(day, 1, 7) GROUP BY 1`
