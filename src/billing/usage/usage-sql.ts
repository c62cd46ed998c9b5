// Reads what is known of a resource's usage, and writes what it has grown by.

import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { inPieces, type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { MINUTE } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { keepsReadings, packedDays } from '../history/packed-sql.ts'
import type { PlanPeriod } from '../rating/facts.ts'
import type { KnownCounter } from './counter.ts'
import type { UsageEntry } from './entries.ts'
import type { CounterState, KnownDay } from './growth.ts'
import { IS_UNSEEN } from './hold-sql.ts'

/** A day's usage past this is not billed: a month of such days would be more than a number can hold exactly. */
export const LARGEST_QUANTITY = 2 ** 48

const rowsOf = (rows: unknown[]): Statement => sql`json_each(${JSON.stringify(rows)})`

export const findResourcePeriods = (
  resourceIds: string[],
): Statement<Omit<PlanPeriod, 'readRegions' | 'wasDeleted'>> =>
  sql`SELECT * FROM plan_periods WHERE resource_id IN (SELECT value FROM ${rowsOf(resourceIds)}) ORDER BY resource_id, generation`

/** A packed day with no reading of its own had one that equalled its usage, unless its month has kept them all. */
export const findKnownDays = (resourceId: string, from: Day, to: Day): Statement<KnownDay> => sql`
  SELECT day, meter, total, wrong_total, is_mended FROM (
    SELECT resource_id, day, meter, total, max(is_stored) FROM (
      SELECT resource_id, day, meter, total, 1 AS is_stored FROM usage_readings WHERE resource_id = ${resourceId} AND day BETWEEN ${from} AND ${to}
      UNION ALL
      SELECT resource_id, day, meter, sum(quantity), 0 FROM ${packedDays(sql`${resourceId}`, from, to)} AS packed
      WHERE NOT ${keepsReadings(sql`packed`)} GROUP BY day, meter
    ) GROUP BY day, meter
  ) LEFT JOIN wrong_readings USING (resource_id, day, meter) WHERE true`

export const findCounters = (resourceId: string): Statement<KnownCounter & { meter: string }> =>
  sql`SELECT meter, value, excess, fallen_to, before_restart FROM usage_counters WHERE resource_id = ${resourceId}`

const requireUsageVersion = (id: string, usageVersion: number): Statement =>
  guard(
    'usageUnchanged',
    sql`EXISTS (SELECT 1 FROM resources WHERE id = ${id} AND usage_version = ${usageVersion})`,
  )

/** Rolls the batch back if the resource's readings have been written since `record` was read. */
export const claimUsageVersion = ({ id, usageVersion }: ResourceRecord): Statement[] => [
  requireUsageVersion(id, usageVersion),
  sql`UPDATE resources SET usage_version = usage_version + 1 WHERE id = ${id}`,
]

/**
 * With `isFinal`, nothing more is collected, unless the resource has been restored meanwhile. If that reading also
 * `hasRows`, no usage is missing after all. This takes the place of `claimUsageVersion`.
 */
export const markCollected = (
  { id, usageVersion }: ResourceRecord,
  now: number,
  { isFinal, hasRows }: { isFinal: boolean; hasRows: boolean },
): Statement[] => [
  requireUsageVersion(id, usageVersion),
  sql`
    UPDATE resources SET usage_version = usage_version + 1, collected_at = ${now},
      usage_closed = max(usage_closed, ${isFinal} AND deleted_at IS NOT NULL), unbilled_since = iif(${isFinal && hasRows}, NULL, unbilled_since)
    WHERE id = ${id}`,
]

/** Adds the entries to the usage of their days. */
export function addEntries(entries: UsageEntry[], now: number): Statement[] {
  const purgeAt = now + RETENTION.billing
  const addQuantity = sql`ON CONFLICT DO UPDATE SET quantity = min(quantity + excluded.quantity, max(quantity, ${LARGEST_QUANTITY}))`
  const owner = sql`value ->> 'organizationId', value ->> 'resourceName', value ->> 'plan'`
  const addUsage = (some: UsageEntry[]): Statement => sql`
    INSERT INTO usage (resource_id, day, meter, month, generation, organization_id, resource_name, plan, quantity, purge_at)
    SELECT value ->> 'resourceId', value ->> 'day', value ->> 'meter', substr(value ->> 'day', 1, 7), value ->> 'generation',
      ${owner}, sum(value ->> 'quantity'), ${purgeAt}
    FROM ${rowsOf(some)} WHERE ${IS_UNSEEN} GROUP BY 1, 2, 3, 5 ${addQuantity}`
  const addAmendments = (some: UsageEntry[]): Statement => sql`
    INSERT INTO usage_amendments (
      resource_id, day, meter, used_on, generation, correction_id, organization_id, resource_name,
      plan, quantity, reason, cents, billable, included, purge_at
    )
    SELECT value ->> 'resourceId', value ->> 'day', value ->> 'meter', value ->> 'usedOn', value ->> 'generation',
      value ->> 'correctionId', ${owner}, sum(value ->> 'quantity'), value ->> 'reason', NULL, NULL, NULL, ${purgeAt}
    FROM ${rowsOf(some)} WHERE ${IS_UNSEEN} GROUP BY 1, 2, 3, 4, 5, 6 ${addQuantity}`
  return [
    ...inPieces(
      entries.filter(({ day, usedOn }) => day === usedOn),
      addUsage,
    ),
    ...inPieces(
      entries.filter(({ day, usedOn }) => day !== usedOn),
      addAmendments,
    ),
  ]
}

export function saveKnownDays(resourceId: string, days: KnownDay[], now: number): Statement[] {
  const purgeAt = now + RETENTION.billing
  const key = sql`${resourceId}, value ->> 'day', value ->> 'meter'`
  const saveTotals = (some: KnownDay[]): Statement => sql`
    INSERT INTO usage_readings (resource_id, day, meter, total, purge_at)
    SELECT ${key}, value ->> 'total', ${purgeAt} FROM ${rowsOf(some)} WHERE true
    ON CONFLICT DO UPDATE SET total = excluded.total`
  const saveWrong = (some: KnownDay[]): Statement => sql`
    INSERT OR REPLACE INTO wrong_readings (resource_id, day, meter, wrong_total, is_mended, purge_at)
    SELECT ${key}, value ->> 'wrongTotal', value ->> 'isMended', ${purgeAt} FROM ${rowsOf(some)}`
  return [
    ...inPieces(days, saveTotals),
    ...inPieces(
      days.filter(({ wrongTotal }) => wrongTotal !== undefined),
      saveWrong,
    ),
  ]
}

/** A counter whose value falls has restarted or been mended, and either way has no excess any more. */
export const saveCounter = (
  resourceId: string,
  meter: string,
  { value, fallenTo, beforeRestart }: CounterState,
): Statement => sql`
  INSERT INTO usage_counters (resource_id, meter, value, fallen_to, before_restart)
  VALUES (${resourceId}, ${meter}, ${value}, ${fallenTo}, ${beforeRestart})
  ON CONFLICT DO UPDATE SET value = excluded.value, excess = iif(excluded.value < value, 0, excess),
    fallen_to = excluded.fallen_to, before_restart = excluded.before_restart`

/** Notes that so much of the counter's value was never used. It does nothing for a meter that has no counter. */
export const addCounterExcess = (resourceId: string, meter: string, excess: number): Statement => sql`
  UPDATE usage_counters SET excess = min(max(excess + ${excess}, 0), value)
  WHERE resource_id = ${resourceId} AND meter = ${meter}`

export const dropCounters = (resourceId: string): Statement =>
  sql`DELETE FROM usage_counters WHERE resource_id = ${resourceId}`

export const eraseUsage = (resourceId: string): Statement[] => [
  sql`DELETE FROM usage WHERE resource_id = ${resourceId}`,
  sql`DELETE FROM usage_amendments WHERE resource_id = ${resourceId}`,
  sql`DELETE FROM held_usage WHERE resource_id = ${resourceId}`,
]

/** Stops `destroy` from waiting for the last collection, and notes from when usage may be missing. */
export const abandonUsage = (record: ResourceRecord, since: number): Statement[] => [
  ...claimUsageVersion(record),
  sql`UPDATE resources SET unbilled_since = ${since} WHERE id = ${record.id}`,
]

export const findSeenEvents = (ids: string[]): Statement<{ id: string }> =>
  sql`SELECT id FROM usage_events WHERE id IN (SELECT value FROM ${rowsOf(ids)})`

export const markEventsSeen = (ids: string[], until: number): Statement =>
  sql`INSERT OR IGNORE INTO usage_events (id, purge_at) SELECT value, ${until} FROM ${rowsOf(ids)}`

export const findUsageFailureSince = (resourceId: string, since: number): Statement<object> =>
  sql`SELECT 1 FROM backend_errors WHERE resource_id = ${resourceId} AND source = 'usage' AND failed_at > ${since}`

/** `usage` has answered, so it no longer counts as failing. With `isValid`, neither do its rows. */
export const recordUsageRecovery = (resourceId: string, isValid: boolean): Statement => sql`
  UPDATE backend_errors SET failing_until = failed_at
  WHERE resource_id = ${resourceId} AND (source = 'usage' OR (source = 'reading' AND ${isValid})) AND +failing_until > failed_at`

/** Makes the resources due, unless they are being collected from already. The sweep enqueues them. */
export const expectCollections = (resourceIds: string[], until: number, now: number): Statement => sql`
  UPDATE resources SET metered_until = ${until}, woken = 1, due_at = min(coalesce(due_at, ${now}), ${now})
  WHERE id IN (SELECT value FROM ${rowsOf(resourceIds)}) AND deleted_at IS NULL AND coalesce(metered_until, 0) <= ${now + 10 * MINUTE}`
