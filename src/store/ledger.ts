// Reads the facts that a bill is worked out from. billing.ts writes them.
import type { PlanPeriod, Usage } from '../billing/ledger.ts'
import { dayOf } from '../lib/time.ts'
import { READ_REGIONS } from './billing.ts'
import { type Statement, sql } from './statement.ts'

/** With `resourceId`, only that resource's facts. */
export interface Owner {
  organizationId: string
  resourceId?: string
}

export interface TimeSpan {
  start: number
  end: number
}

const PERIOD = sql`resource_id, resource_name, generation, plan, started_at, ended_at, ${READ_REGIONS} AS read_regions`

const ownedBy = ({ organizationId, resourceId }: Owner): Statement =>
  resourceId === undefined ? sql`organization_id = ${organizationId}` : sql`resource_id = ${resourceId}`

/** Every plan's: there is at most a row for each day on which one changed. */
export const findPrices = (): Statement<{ plan: string; effectiveAt: number; terms: string }> =>
  sql`SELECT * FROM prices WHERE plan > '' ORDER BY plan, effective_at`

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

/** `columns` of the rows for which `condition` holds: the resource's own, and those of any that share a plan with it. */
function withSharers(
  resourceId: string,
  table: Statement,
  columns: Statement,
  condition: Statement,
): Statement {
  const sharedPlans = sql`
    SELECT plan FROM prices WHERE terms ->> 'scope' = 'organization'
    AND plan IN (SELECT plan FROM plan_periods WHERE resource_id = ${resourceId})`
  // With no shared plan there is no organization to match, and its rows are not read at all.
  const organization = sql`SELECT organization_id FROM resources WHERE id = ${resourceId} AND EXISTS (${sharedPlans})`
  return sql`
    SELECT ${columns} FROM ${table} WHERE resource_id = ${resourceId} AND ${condition} UNION ALL
    SELECT ${columns} FROM ${table} WHERE organization_id = (${organization}) AND ${condition}
    AND plan IN (${sharedPlans}) AND resource_id != ${resourceId}`
}

export const findPeriodsSince = (resourceId: string, since: number): Statement<PlanPeriod> =>
  withSharers(resourceId, sql`plan_periods`, PERIOD, sql`ended_at >= ${since}`)

/** A month's use so far, summed by plan and meter. A gauge's `level` is the resource's own latest reading. */
export function sumUsage(
  resourceId: string,
  month: string,
): Statement<Pick<Usage, 'plan' | 'meter' | 'quantity'> & { isOwn: number; level?: number }> {
  const used = withSharers(
    resourceId,
    sql`usage`,
    sql`resource_id, plan, meter, quantity`,
    sql`day >= ${month} AND month = ${month}`,
  )
  const level = sql`
    SELECT total FROM usage_readings WHERE resource_id = ${resourceId} AND meter = used.meter AND day >= ${month}
    ORDER BY day DESC LIMIT 1`
  return sql`
    SELECT plan, meter, resource_id = ${resourceId} AS is_own, sum(quantity) AS quantity, (${level}) AS level
    FROM (${used}) AS used GROUP BY 1, 2, 3`
}
