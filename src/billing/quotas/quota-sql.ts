// Reads what a resource's allowances depend on in a month.

import { type Statement, sql } from '../../db/statement.ts'
import { monthOf, startOfMonth } from '../../lib/time.ts'
import { PERIOD } from '../bills/fact-sql.ts'
import type { PriceRow } from '../plans/price-sql.ts'
import { findPrices } from '../plans/price-sql.ts'
import type { PlanPeriod, Usage } from '../rating/facts.ts'

/** A month's use so far, summed by plan and meter. A gauge's `level` is the resource's own latest reading. */
type UsageSum = Pick<Usage, 'plan' | 'meter' | 'quantity'> & { isOwn: number; level: number | null }

interface QuotaFacts {
  prices: PriceRow[]
  periods: PlanPeriod[]
  sums: UsageSum[]
  /** The latest readings of the other resources that share its plan now, added up. */
  otherLevels: { meter: string; level: number }[]
}

/** One of the facts, as JSON. */
export interface QuotaFactRow {
  list: keyof QuotaFacts
  fact: string
}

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

function sumUsage(resourceId: string, month: string): Statement {
  const used = withSharers(
    resourceId,
    sql`usage`,
    sql`resource_id, plan, meter, quantity`,
    sql`day >= ${month} AND month = ${month}`,
  )
  const amended = withSharers(
    resourceId,
    sql`usage_amendments`,
    sql`resource_id, plan, meter, quantity`,
    sql`day >= ${month} AND used_on >= ${month}`,
  )
  const level = sql`
    SELECT total FROM usage_readings WHERE resource_id = ${resourceId} AND meter = used.meter AND day >= ${month}
    ORDER BY day DESC LIMIT 1`
  return sql`
    SELECT plan, meter, resource_id = ${resourceId} AS is_own, total(quantity) AS quantity, (${level}) AS level
    FROM (${used} UNION ALL ${amended}) AS used GROUP BY 1, 2, 3`
}

function sumOtherLevels(resourceId: string, periods: Statement, now: number): Statement {
  const runningPlan = sql`SELECT running_plan FROM resources WHERE id = ${resourceId}`
  const sharers = sql`SELECT resource_id FROM (${periods}) WHERE resource_id != ${resourceId} AND ended_at > ${now} AND plan = (${runningPlan})`
  const latest = sql`
    SELECT meter, total AS level, max(day) FROM usage_readings WHERE resource_id IN (${sharers}) AND day >= ${monthOf(now)}
    GROUP BY resource_id, meter`
  return sql`SELECT meter, total(level) AS level FROM (${latest}) GROUP BY meter`
}

/** One statement, since it joins every GET, webhook and collection. */
export function findQuotaFacts(resourceId: string, now: number): Statement<QuotaFactRow> {
  const periods = withSharers(resourceId, sql`plan_periods`, PERIOD, sql`ended_at >= ${startOfMonth(now)}`)
  return sql`
    SELECT 'prices' AS list, json_object('plan', plan, 'effectiveAt', effective_at, 'terms', terms) AS fact
    FROM (${findPrices()})
    UNION ALL
    SELECT 'periods', json_object(
      'resourceId', resource_id, 'resourceName', resource_name, 'generation', generation, 'plan', plan,
      'startedAt', started_at, 'endedAt', ended_at, 'readRegions', read_regions, 'wasDeleted', was_deleted
    ) FROM (${periods})
    UNION ALL
    SELECT 'sums', json_object('plan', plan, 'meter', meter, 'isOwn', is_own, 'quantity', quantity, 'level', level)
    FROM (${sumUsage(resourceId, monthOf(now))})
    UNION ALL
    SELECT 'otherLevels', json_object('meter', meter, 'level', level) FROM (${sumOtherLevels(resourceId, periods, now)})`
}

export function factsOf(rows: QuotaFactRow[]): QuotaFacts {
  const facts: QuotaFacts = { prices: [], periods: [], sums: [], otherLevels: [] }
  for (const { list, fact } of rows) facts[list].push(JSON.parse(fact))
  facts.prices.sort((a, b) => a.effectiveAt - b.effectiveAt)
  return facts
}
