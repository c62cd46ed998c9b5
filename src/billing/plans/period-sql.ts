import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { DAY, type Day, startOfDay } from '../../lib/time.ts'
import type { UsageReading } from '../../model/backend.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Terms } from '../rating/terms.ts'

const STILL_RUNNING = Number.MAX_SAFE_INTEGER

/** Of the row of `plan_periods` at hand. */
export const READ_REGIONS = sql`coalesce((
  SELECT read_regions FROM period_regions AS counted
  WHERE (counted.resource_id, counted.generation) = (plan_periods.resource_id, plan_periods.generation)
), 0)`

/** A new plan's terms hold from the start; changed terms hold from the next UTC midnight. */
export function recordPrices(termsByPlan: Record<string, Terms>, now: number): Statement {
  const terms = Object.entries(termsByPlan).map(([id, terms]) => [id, JSON.stringify(terms)])
  return repeatable(sql`
    INSERT INTO prices
    SELECT key, iif(latest IS NULL, 0, ${startOfDay(now) + DAY}), value FROM (
      SELECT key, value, (SELECT terms FROM prices WHERE plan = key ORDER BY effective_at DESC LIMIT 1) AS latest
      FROM json_each(${JSON.stringify(Object.fromEntries(terms))})
    ) WHERE latest IS NOT value
    ON CONFLICT DO UPDATE SET terms = excluded.terms`)
}

/**
 * Bills the resource's plan and read regions, under its name, from now on, unless that is being billed already.
 * A period never starts before the last one ended, whatever this machine's clock says.
 */
export function startPeriod(record: ResourceRecord, now: number): Statement[] {
  const { id, generation, organizationId, name, plan, primaryRegion } = record
  const regions = (JSON.parse(record.readRegions) as string[]).filter(
    (region) => region !== primaryRegion,
  ).length
  const last = sql`SELECT ended_at FROM plan_periods WHERE resource_id = ${id} ORDER BY generation DESC LIMIT 1`
  const countRegions = sql`
    INSERT INTO period_regions SELECT resource_id, generation, ${regions}, NULL
    FROM plan_periods WHERE resource_id = ${id} AND generation = ${generation}`
  return [
    ...endPeriod(id, now, sql`(plan, resource_name, ${READ_REGIONS}) != (${plan}, ${name}, ${regions})`),
    sql`
      INSERT INTO plan_periods
      SELECT ${id}, ${generation}, ${organizationId}, ${name}, ${plan},
        max(coalesce(last_end, 0), ${now}), ${STILL_RUNNING}, NULL
      FROM (SELECT (${last}) AS last_end) WHERE last_end IS NOT ${STILL_RUNNING}`,
    ...(regions > 0 ? [countRegions] : []),
  ]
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

/** Bills what each reading adds to the last one for its day, on `billedOn`. Running it again adds nothing. */
export function recordUsage(
  record: ResourceRecord,
  readings: (UsageReading & { billedOn: Day })[],
  now: number,
): Statement[] {
  const grown = sql`
    SELECT reading.*, reading.total - coalesce(known.total, 0) AS growth FROM (
      SELECT value ->> 'day' AS day, value ->> 'meter' AS meter, value ->> 'billedOn' AS billed_on,
        max(value ->> 'total') AS total
      FROM json_each(${JSON.stringify(readings)}) GROUP BY 1, 2
    ) AS reading
    LEFT JOIN usage_readings AS known
      ON known.resource_id = ${record.id} AND known.day = reading.day AND known.meter = reading.meter
    WHERE growth > 0`
  const purgeAt = now + RETENTION.billing
  return [
    sql`
      INSERT INTO usage
      SELECT ${record.id}, billed_on, meter, substr(day, 1, 7), ${record.runningGeneration}, ${record.organizationId},
        ${record.name}, ${record.runningPlan}, growth, ${purgeAt}
      FROM (${grown}) WHERE true
      ON CONFLICT DO UPDATE SET quantity = quantity + excluded.quantity`,
    sql`
      INSERT INTO usage_readings SELECT ${record.id}, day, meter, total, ${purgeAt} FROM (${grown}) WHERE true
      ON CONFLICT DO UPDATE SET total = excluded.total`,
    sql`
      UPDATE resources SET collected_at = ${now}, usage_closed = max(usage_closed, ${record.deletedAt !== undefined})
      WHERE id = ${record.id}`,
  ].map(repeatable)
}

/** Gives up the last collection, and notes from when usage may be missing. */
export const abandonUsage = (id: string, since: number): Statement =>
  sql`UPDATE resources SET usage_closed = 1, unbilled_since = ${since} WHERE id = ${id}`
