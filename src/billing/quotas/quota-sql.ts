// Reads what a resource's allowances depend on in a month. However many resources share its plan, it reads few rows.

import { type Statement, sql } from '../../db/statement.ts'
import { monthOf, startOfMonth } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { PERIOD } from '../bills/fact-sql.ts'
import { IS_RUNNING, STILL_RUNNING } from '../plans/period-sql.ts'
import { findPrices } from '../plans/price-sql.ts'
import type { PlanPeriod, Usage } from '../rating/facts.ts'

/** A month's use so far, summed by plan and meter. */
type UsageSum = Pick<Usage, 'plan' | 'meter' | 'quantity'>

export interface UsageFacts {
  periods: PlanPeriod[]
  /** `level` is the latest reading. */
  own: (UsageSum & { level: number | null })[]
  /** What the resource adds to the levels in `shared`. */
  ownLevels: { meter: string; level: number }[]
}

/** Of all the organization's resources. With an empty `month`, the quantity is a gauge's present level. */
export type SharedSum = UsageSum & { month: string }

/** A resource's row, with JSON of PriceRow[], UsageFacts and SharedSum[]. */
export interface RecordWithQuotaFacts extends ResourceRecord {
  priceFacts?: string
  usageFacts?: string
  sharedFacts?: string
}

const PRICES = sql`(SELECT json_group_array(json_object('plan', plan, 'effectiveAt', effective_at, 'terms', terms)) FROM (${findPrices()}))`

/**
 * A prorated shared plan earns its allowance whenever any resource is on it. The running period that began first
 * covers all the time since, so only the periods that ended and began before that one can add any.
 */
function periodsOfSharers(monthStart: number): Statement {
  const isProratedAndShared = sql`
    EXISTS (SELECT 1 FROM prices WHERE plan = owner.running_plan AND terms ->> 'scope' = 'organization' AND terms ->> 'prorateIncluded')`
  const onPlan = sql`organization_id = (SELECT owner.organization_id WHERE ${isProratedAndShared}) AND plan = owner.running_plan`
  const oldest = sql`FROM plan_periods INDEXED BY plan_periods_running WHERE ${onPlan} AND ${IS_RUNNING} ORDER BY started_at LIMIT 1`
  const coveredFrom = sql`coalesce((SELECT started_at ${oldest}), ${STILL_RUNNING})`
  return sql`
    UNION SELECT * FROM (SELECT ${PERIOD} ${oldest})
    UNION SELECT ${PERIOD} FROM plan_periods INDEXED BY plan_periods_by_organization WHERE ${onPlan}
      AND ended_at BETWEEN iif(${coveredFrom} > ${monthStart}, ${monthStart}, NULL) AND ${STILL_RUNNING - 1}`
}

const periodsOf = (monthStart: number, withSharing: boolean): Statement => sql`
  SELECT json_group_array(json_object(
    'resourceId', resource_id, 'generation', generation, 'plan', plan, 'startedAt', started_at, 'endedAt', ended_at, 'wasDeleted', was_deleted
  )) FROM (
    SELECT ${PERIOD} FROM plan_periods WHERE resource_id = owner.id AND ended_at >= ${monthStart}
    ${withSharing ? periodsOfSharers(monthStart) : sql``}
  )`

const latestReading = (resourceId: Statement, meter: Statement, month: string): Statement => sql`
  SELECT total FROM usage_readings WHERE resource_id = ${resourceId} AND meter = ${meter} AND day >= ${month} ORDER BY day DESC LIMIT 1`

const ownSums = (month: string): Statement => sql`
  SELECT json_group_array(json_object('plan', plan, 'meter', meter, 'quantity', quantity, 'level', level)) FROM (
    SELECT plan, meter, total(quantity) AS quantity, (${latestReading(sql`owner.id`, sql`used.meter`, month)}) AS level FROM (
      SELECT plan, meter, quantity FROM usage WHERE resource_id = owner.id AND day >= ${month} AND month = ${month}
      UNION ALL
      SELECT plan, meter, quantity FROM usage_amendments WHERE resource_id = owner.id AND day >= ${month} AND used_on >= ${month}
    ) AS used GROUP BY 1, 2
  )`

const OWN_LEVELS = sql`SELECT json_group_array(json_object('meter', meter, 'level', level)) FROM shared_levels WHERE resource_id = owner.id`

const sharedSums = (month: string): Statement => sql`(
  SELECT json_group_array(json_object('month', month, 'plan', plan, 'meter', meter, 'quantity', quantity))
  FROM shared_usage WHERE organization_id = owner.organization_id AND month IN ('', ${month})
)`

const HAS_METERS = sql`EXISTS (SELECT 1 FROM prices WHERE plan = coalesce(owner.running_plan, owner.plan) AND terms -> 'meters' != '{}')`

/** One statement, since it is part of every GET, webhook and collection. Only a plan with meters that has run has usage. */
export function findWithQuotaFacts(
  id: string,
  now: number,
  { withPrices, withSharing }: { withPrices: boolean; withSharing: boolean },
): Statement<RecordWithQuotaFacts> {
  const month = monthOf(now)
  const periods = periodsOf(startOfMonth(now), withSharing)
  const ownLevels = withSharing ? sql`json((${OWN_LEVELS}))` : sql`json_array()`
  const shared = withSharing ? sql`iif(${HAS_METERS}, ${sharedSums(month)}, NULL)` : sql`NULL`
  return sql`
    SELECT *, ${withPrices ? PRICES : sql`NULL`} AS price_facts, ${shared} AS shared_facts,
      iif(ready_at IS NULL OR NOT ${HAS_METERS}, NULL, json_object('periods', json((${periods})), 'own', json((${ownSums(month)})), 'ownLevels', ${ownLevels})) AS usage_facts
    FROM resources AS owner WHERE id = ${id}`
}

/** For when no plan has meters. */
export const findWithoutQuotaFacts = (id: string): Statement<RecordWithQuotaFacts> =>
  sql`SELECT *, NULL AS price_facts, NULL AS shared_facts, NULL AS usage_facts FROM resources WHERE id = ${id}`

/** Counts the resource's latest reading of a gauge toward the level of the shared plan that it is running. */
export const shareLevel = (resourceId: string, meter: string, now: number): Statement => sql`
  INSERT INTO shared_levels (resource_id, meter, organization_id, plan, level)
  SELECT resource_id, ${meter}, organization_id, plan, coalesce((${latestReading(sql`${resourceId}`, sql`${meter}`, monthOf(now))}), 0)
  FROM plan_periods WHERE resource_id = ${resourceId} AND +ended_at = ${STILL_RUNNING}
  ON CONFLICT DO UPDATE SET level = excluded.level WHERE level != excluded.level`
