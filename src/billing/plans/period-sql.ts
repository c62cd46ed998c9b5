import { RETENTION } from '../../db/retention.ts'
import { selectRows } from '../../db/rows.ts'
import { type Statement, sql } from '../../db/statement.ts'

export const STILL_RUNNING = Number.MAX_SAFE_INTEGER

/** SQLite uses a partial index only for a condition that has the same number written out. */
export const IS_RUNNING = sql`ended_at = 9007199254740991`

/** The number of read regions, in a query over `plan_periods`. */
export const READ_REGIONS = sql`coalesce((
  SELECT read_regions FROM period_regions AS counted
  WHERE (counted.resource_id, counted.generation) = (plan_periods.resource_id, plan_periods.generation)
), 0)`

export const findLastPeriod = (resourceId: string): Statement<{ isRunning: number }> =>
  sql`SELECT ${IS_RUNNING} AS is_running FROM plan_periods WHERE resource_id = ${resourceId} ORDER BY generation DESC LIMIT 1`

export interface NewPeriod {
  resourceId: string
  generation: number
  organizationId: string
  resourceName: string
  plan: string
  /** Besides the primary one. If undefined, it has as many as the period before it. */
  readRegions?: number
  startedAt: number
}

/**
 * Starts each period, unless its resource has one running. A period never starts before the last one ended, whatever
 * this machine's clock says.
 */
export function startPeriods(periods: NewPeriod[]): Statement[] {
  const starting = selectRows(periods, [
    'resourceId',
    'generation',
    'organizationId',
    'resourceName',
    'plan',
    'startedAt',
  ])
  const lastEnd = sql`SELECT ended_at FROM plan_periods WHERE resource_id = starting.resource_id ORDER BY generation DESC LIMIT 1`
  const start = sql`
    INSERT INTO plan_periods (resource_id, generation, organization_id, resource_name, plan, started_at, ended_at)
    SELECT resource_id, generation, organization_id, resource_name, plan, max(coalesce(last_end, 0), started_at), ${STILL_RUNNING}
    FROM (SELECT *, (${lastEnd}) AS last_end FROM (${starting}) AS starting) WHERE last_end IS NOT ${STILL_RUNNING}`
  const withRegions = periods.filter(({ readRegions }) => readRegions !== 0)
  return withRegions.length > 0 ? [start, countRegions(withRegions)] : [start]
}

function countRegions(periods: NewPeriod[]): Statement {
  const ofPeriodBefore = sql`
    SELECT ${READ_REGIONS} FROM plan_periods WHERE resource_id = starting.resource_id AND generation < starting.generation
    ORDER BY generation DESC LIMIT 1`
  return sql`
    INSERT INTO period_regions (resource_id, generation, read_regions)
    SELECT resource_id, generation, coalesce(read_regions, (${ofPeriodBefore})) AS regions
    FROM (${selectRows(periods, ['resourceId', 'generation', 'readRegions'])}) AS starting
    CROSS JOIN plan_periods AS started USING (resource_id, generation) WHERE regions > 0`
}

/** Ends the running period if `next` would bill anything else, so that `next` can start. */
export function endPeriodUnlike(next: NewPeriod): Statement[] {
  const { resourceId, plan, resourceName, readRegions, startedAt } = next
  const differs = sql`(plan, resource_name, ${READ_REGIONS}) != (${plan}, ${resourceName}, ${readRegions})`
  return endPeriod(resourceId, startedAt, differs)
}

export function endPeriod(resourceId: string, now: number, onlyIf: Statement = sql`true`): Statement[] {
  const purgeAt = now + RETENTION.billing
  const isEnding = sql`resource_id = ${resourceId} AND ended_at = ${STILL_RUNNING} AND ${onlyIf}`
  return [
    sql`
      UPDATE period_regions SET purge_at = ${purgeAt}
      WHERE resource_id = ${resourceId} AND generation = (SELECT generation FROM plan_periods WHERE ${isEnding})`,
    sql`UPDATE plan_periods SET ended_at = max(started_at, ${now}), purge_at = ${purgeAt} WHERE ${isEnding}`,
  ]
}

/** The resource's row no longer tells which of its periods ended in its deletion. */
export const markDeletionUndone = (resourceId: string, deletedAt: number): Statement => sql`
  INSERT OR IGNORE INTO undone_deletions (resource_id, generation)
  SELECT resource_id, generation FROM plan_periods WHERE resource_id = ${resourceId} AND +ended_at >= ${deletedAt}`

export const erasePeriods = (resourceId: string): Statement[] => [
  sql`DELETE FROM plan_periods WHERE resource_id = ${resourceId}`,
  sql`DELETE FROM period_regions WHERE resource_id = ${resourceId}`,
]
