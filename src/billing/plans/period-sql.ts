import { RETENTION } from '../../db/retention.ts'
import { type Statement, sql } from '../../db/statement.ts'
import { DAY } from '../../lib/time.ts'
import { closedUntil, closingTimeOf } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'

export const STILL_RUNNING = Number.MAX_SAFE_INTEGER

/** SQLite uses a partial index only for a condition that has the same number written out. */
export const IS_RUNNING = sql`ended_at = 9007199254740991`

/** The number of read regions, in a query over `plan_periods`. */
export const READ_REGIONS = sql`coalesce((
  SELECT read_regions FROM period_regions AS counted
  WHERE (counted.resource_id, counted.generation) = (plan_periods.resource_id, plan_periods.generation)
), 0)`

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
    INSERT INTO period_regions (resource_id, generation, read_regions, purge_at)
    SELECT resource_id, generation, ${regions}, NULL
    FROM plan_periods WHERE resource_id = ${id} AND generation = ${generation}`
  return [
    ...endPeriod(id, now, sql`(plan, resource_name, ${READ_REGIONS}) != (${plan}, ${name}, ${regions})`),
    sql`
      INSERT INTO plan_periods (
        resource_id, generation, organization_id, resource_name,
        plan, started_at, ended_at, purge_at
      )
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

/** Bills those of some imported resources that are ready, each from its `bill_from`. */
export function startImportedPeriods(ids: string[], now: number): Statement[] {
  const imported = sql`FROM resources WHERE id IN (SELECT value FROM json_each(${JSON.stringify(ids)})) AND +status = 'ready'`
  const regions = sql`SELECT count(*) FROM json_each(read_regions) WHERE value IS NOT primary_region`
  return [
    // The trigger on a period would open the account from that period's start, which may be days away.
    sql`
      INSERT INTO accounts (id, settled_until, due_at) SELECT organization_id, ${closedUntil(now)}, ${closingTimeOf(closedUntil(now) + DAY)} ${imported}
      ON CONFLICT DO UPDATE SET settled_until = max(settled_until, excluded.settled_until), due_at = excluded.due_at WHERE due_at IS NULL`,
    sql`
      INSERT INTO plan_periods (
        resource_id, generation, organization_id, resource_name,
        plan, started_at, ended_at, purge_at
      )
      SELECT id, generation, organization_id, name, plan, bill_from, ${STILL_RUNNING}, NULL ${imported}`,
    sql`
      INSERT INTO period_regions (resource_id, generation, read_regions, purge_at)
      SELECT id, generation, (${regions}), NULL ${imported} AND (${regions}) > 0`,
  ]
}
