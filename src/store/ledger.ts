// Reads the facts that a bill is worked out from. billing.ts writes them.
import type { PlanPeriod, Usage } from '../billing/ledger.ts'
import { dayOf, monthOf } from '../lib/time.ts'
import { READ_REGIONS } from './billing.ts'
import { type Statement, sql } from './statement.ts'

/** Whose facts: an organization's, or one resource's along with those of any that share a plan with it. */
export type Owner = { organizationId: string; resourceId?: undefined } | { resourceId: string }

export interface TimeSpan {
  /** The first of a month. */
  start: number
  end: number
}

const organizationOf = (owner: Owner): Statement =>
  owner.resourceId === undefined
    ? sql`${owner.organizationId}`
    : sql`(SELECT organization_id FROM resources WHERE id = ${owner.resourceId})`

/** `columns` of the owner's rows of `table` for which `condition` holds. */
function rowsOf(owner: Owner, table: Statement, columns: Statement, condition: Statement): Statement {
  const select = (whose: Statement): Statement =>
    sql`SELECT ${columns} FROM ${table} WHERE ${whose} AND ${condition}`
  const { resourceId } = owner
  if (resourceId === undefined) return select(sql`organization_id = ${organizationOf(owner)}`)

  const sharedPlans = sql`
    SELECT plan FROM prices WHERE terms ->> 'scope' = 'organization'
    AND plan IN (SELECT plan FROM plan_periods WHERE resource_id = ${resourceId})`
  // With no shared plan there is no organization to match, and its rows are not read at all.
  const sharers = sql`
    organization_id = (SELECT ${organizationOf(owner)} WHERE EXISTS (${sharedPlans}))
    AND plan IN (${sharedPlans}) AND resource_id != ${resourceId}`
  return sql`${select(sql`resource_id = ${resourceId}`)} UNION ALL ${select(sharers)}`
}

/** The earlier months whose use is billed in the span. */
const lateMonths = (owner: Owner, { start, end }: TimeSpan): Statement => sql`
  SELECT month FROM usage INDEXED BY usage_late
  WHERE organization_id = ${organizationOf(owner)} AND day BETWEEN ${dayOf(start)} AND ${dayOf(end - 1)}
  AND month != substr(day, 1, 7) AND month < ${monthOf(start)}`

const firstDay = (owner: Owner, span: TimeSpan): Statement =>
  sql`coalesce((SELECT min(month) || '-01' FROM (${lateMonths(owner, span)})), ${dayOf(span.start)})`

const PERIOD = sql`resource_id, resource_name, generation, plan, started_at, ended_at, ${READ_REGIONS} AS read_regions`
const USAGE = sql`resource_id, resource_name, generation, plan, day, meter, month, quantity`

export const findPeriods = (owner: Owner, span: TimeSpan): Statement<PlanPeriod> =>
  rowsOf(
    owner,
    sql`plan_periods`,
    PERIOD,
    sql`ended_at >= unixepoch(${firstDay(owner, span)}) * 1000 AND started_at <= ${span.end}`,
  )

export const findUsage = (owner: Owner, span: TimeSpan): Statement<Usage> =>
  rowsOf(
    owner,
    sql`usage`,
    USAGE,
    sql`day BETWEEN ${firstDay(owner, span)} AND ${dayOf(span.end - 1)}
      AND (month >= ${monthOf(span.start)} OR month IN (${lateMonths(owner, span)}))`,
  )

export const findPeriodsSince = (resourceId: string, since: number): Statement<PlanPeriod> =>
  rowsOf({ resourceId }, sql`plan_periods`, PERIOD, sql`ended_at >= ${since}`)

/** A month's use so far, summed by plan and meter. A gauge's `level` is the resource's own latest reading. */
export const sumUsage = (
  resourceId: string,
  month: string,
): Statement<Pick<Usage, 'plan' | 'meter' | 'quantity'> & { isOwn: number; level?: number }> => sql`
  SELECT plan, meter, resource_id = ${resourceId} AS is_own, sum(quantity) AS quantity, (
    SELECT total FROM usage_readings WHERE resource_id = ${resourceId} AND meter = used.meter AND day >= ${month}
    ORDER BY day DESC LIMIT 1
  ) AS level
  FROM (${rowsOf({ resourceId }, sql`usage`, USAGE, sql`day >= ${month} AND month = ${month}`)}) AS used
  GROUP BY 1, 2, 3`

/** Every plan's: there is at most a row for each day on which one changed. */
export const findPrices = (): Statement<{ plan: string; effectiveAt: number; terms: string }> =>
  sql`SELECT * FROM prices WHERE plan > '' ORDER BY plan, effective_at`
