// Reads and writes packed months. A packed row holds a month's values as a JSON array. Where a row of the ledger has
// the same quantities, as it does unless usage came late or was corrected, that row serves as the packed one.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { setOf } from '../../db/rows.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { monthsBetween, startOfMonth } from '../../lib/time.ts'
import { IS_PLAIN_USAGE, METER_OF_LINE } from '../ledger/line-sql.ts'

const DAYS_OF_MONTH = Array.from({ length: 31 }, (_, index) => index + 1)

/** An aggregate over rows that have a `day`. D1 allows a function 32 arguments. */
const asArray = (value: Statement): Statement =>
  DAYS_OF_MONTH.slice(1).reduce(
    (list, day) => sql`${list}, max(iif(substr(day, 9) + 0 = ${day}, ${value}, NULL))`,
    sql`max(iif(substr(day, 9) + 0 = 1, ${value}, NULL))`,
  )

/** A packed row's value on a day of its month, or NULL. */
const valueOn = (day: Statement): Statement => sql`days ->> (substr(${day}, 9) - 1)`

/** In a query over a packed table and `json_each(days)`. */
const DAY_OF_ENTRY = sql`printf('%s-%02d', month, key + 1)`

/** The packed rows that are `owned`, all of which belong to the one organization. */
export const packedRows = (months: string[], organizationId: Statement, owned: Statement): Statement => sql`(
  SELECT resource_id, resource_name, generation, plan, meter, month, days FROM packed_usage WHERE ${owned} AND month IN ${setOf(months)}
  UNION ALL
  SELECT resource_id, resource_name, generation, plan, ${METER_OF_LINE}, month, (SELECT json_group_array(value ->> 1) FROM json_each(days))
  FROM ledger_lines WHERE month IN ${setOf(months)} AND organization_id = (${organizationId}) AND ${owned} AND generation IS NOT NULL
)`

const packedRowsOf = (resourceId: Statement, months: string[]): Statement =>
  packedRows(
    months,
    sql`SELECT organization_id FROM resources WHERE id = ${resourceId}`,
    sql`resource_id = ${resourceId}`,
  )

/** A resource's packed usage between two days, as the rows of `usage` that it was. */
export const packedDays = (resourceId: Statement, from: Day, to: Day): Statement => sql`(
  SELECT resource_id, resource_name, generation, plan, meter, ${DAY_OF_ENTRY} AS day, entry.value AS quantity
  FROM ${packedRowsOf(resourceId, monthsBetween(from, to))}, json_each(days) AS entry
  WHERE entry.value IS NOT NULL AND ${DAY_OF_ENTRY} BETWEEN ${from} AND ${to}
)`

/** Whether the month of a row with a `day` and a `meter` has all of its readings, although it is packed. */
export const keepsReadings = (table: Statement): Statement => sql`EXISTS (
  SELECT 1 FROM kept_readings AS kept
  WHERE (kept.resource_id, kept.month, kept.meter) = (${table}.resource_id, substr(${table}.day, 1, 7), ${table}.meter)
)`

const purgeTimeOf = (month: string): number => startOfMonth(Date.parse(month), 1) + RETENTION.billing

/** Gives a generation to each row of the ledger whose every day has a row of usage that is just the same. */
function markLines(resourceIds: string[], month: string): Statement {
  const ofClosedLedgers = sql`
    SELECT organization_id, id FROM resources CROSS JOIN ledgers USING (organization_id)
    WHERE id IN ${setOf(resourceIds)} AND closed_until >= ${startOfMonth(Date.parse(month), 1)}`
  return sql`
    UPDATE ledger_lines AS line SET generation = (
      SELECT generation FROM usage WHERE day BETWEEN ${month} AND ${`${month}-31`}
      AND (resource_id, resource_name, plan, meter, month) = (line.resource_id, line.resource_name, line.plan, ${METER_OF_LINE}, line.month)
      AND quantity = ${valueOn(sql`day`)} ->> 1
      GROUP BY generation HAVING count(*) = (SELECT count(value) FROM json_each(days))
    )
    WHERE month = ${month} AND (organization_id, resource_id) IN (${ofClosedLedgers}) AND ${IS_PLAIN_USAGE} AND generation IS NULL`
}

/** A row is deleted only if a packed row has its very value, so no fault here can lose anything. */
export function packUsage(resourceIds: string[], month: string): Statement[] {
  const inMonth = sql`resource_id IN ${setOf(resourceIds)} AND day BETWEEN ${month} AND ${`${month}-31`}`
  // An earlier release stored late usage under an earlier `month` than its day's. Those few rows stay as they are.
  const daily = sql`usage WHERE ${inMonth} AND month = ${month}`
  const packed = (table: Statement): Statement =>
    sql`FROM ${packedRowsOf(sql`${table}.resource_id`, [month])} WHERE meter = ${table}.meter`
  const deletePacked = sql`
    DELETE FROM ${daily} AND (resource_name, plan, generation, quantity) IN (
      SELECT resource_name, plan, generation, ${valueOn(sql`usage.day`)} ${packed(sql`usage`)}
    )`
  return [
    // Where usage has no reading, as when it was pushed, a missing one could not be taken to have equalled it.
    sql`
      INSERT OR IGNORE INTO kept_readings (resource_id, month, meter, purge_at)
      SELECT resource_id, month, meter, ${purgeTimeOf(month)} FROM ${daily} AND NOT EXISTS (
        SELECT 1 FROM usage_readings WHERE (resource_id, day, meter) = (usage.resource_id, usage.day, usage.meter)
      )`,
    markLines(resourceIds, month),
    deletePacked,
    sql`
      INSERT OR IGNORE INTO packed_usage (
        resource_id, month, meter, generation, organization_id,
        resource_name, plan, days, purge_at
      )
      SELECT resource_id, month, meter, generation, organization_id, resource_name, plan, json_array(${asArray(sql`quantity`)}), ${purgeTimeOf(month)}
      FROM ${daily} GROUP BY resource_id, meter, generation, resource_name, plan`,
    deletePacked,
    sql`
      DELETE FROM usage_readings WHERE ${inMonth} AND NOT ${keepsReadings(sql`usage_readings`)}
      AND total = (SELECT total(${valueOn(sql`usage_readings.day`)}) ${packed(sql`usage_readings`)})`,
  ]
}

/** A row of `packing`. */
export interface Packing {
  id: string
  month: string
  lastId: string
}

/** The first time, it starts from the month of the oldest period, as far back as anything is kept. */
export function startPacking(now: number, packedAfter: number): Statement {
  const oldest = sql`max(min(coalesce((SELECT min(started_at) FROM plan_periods), ${now}), ${now}), ${now - RETENTION.billing})`
  return repeatable(sql`
    INSERT OR IGNORE INTO packing (id, month, last_id, due_at, overdue_since)
    SELECT 'usage', strftime('%Y-%m', time, 'unixepoch'), '', unixepoch(time, 'unixepoch', 'start of month', '+1 month') * 1000 + ${packedAfter}, NULL
    FROM (SELECT ${oldest} / 1000 AS time WHERE NOT EXISTS (SELECT 1 FROM packing WHERE id = 'usage'))`)
}

export const findDuePacking = (id: string, now: number): Statement<Packing> =>
  sql`SELECT * FROM packing WHERE id = ${id} AND id = 'usage' AND due_at <= ${now + CLOCK_SLACK}`

export const listIdsToPack = ({ lastId }: Packing, limit: number): Statement<{ id: string }> =>
  sql`SELECT id FROM resources WHERE id > ${lastId} ORDER BY id LIMIT ${limit}`

/** Rolls the batch back if another message has taken the same step. */
export const advancePacking = (from: Packing, to: Omit<Packing, 'id'>, dueAt: number): Statement[] => [
  guard(
    'packingUnchanged',
    sql`EXISTS (SELECT 1 FROM packing WHERE (id, month, last_id) = (${from.id}, ${from.month}, ${from.lastId}))`,
  ),
  sql`UPDATE packing SET month = ${to.month}, last_id = ${to.lastId}, due_at = ${dueAt}, overdue_since = NULL WHERE id = ${from.id}`,
]
