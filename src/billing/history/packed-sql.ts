// Reads and writes packed months. A packed row holds a month's 31 values as a JSON array.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { startOfMonth } from '../../lib/time.ts'

const DAYS_OF_MONTH = Array.from({ length: 31 }, (_, index) => index + 1)

/** An aggregate over rows that have a `day`. D1 allows a function 32 arguments. */
const asArray = (value: Statement): Statement =>
  DAYS_OF_MONTH.slice(1).reduce(
    (list, day) => sql`${list}, max(iif(substr(day, 9) + 0 = ${day}, ${value}, NULL))`,
    sql`max(iif(substr(day, 9) + 0 = 1, ${value}, NULL))`,
  )

/** A packed row's value on a day of its month, or NULL. */
export const valueOn = (day: Statement): Statement => sql`days ->> (substr(${day}, 9) - 1)`

/** In a query over a packed table and `json_each(days)`. */
const DAY_OF_ENTRY = sql`printf('%s-%02d', month, key + 1)`

/** A resource's packed usage between two days, as the rows of `usage` that it was. */
export const packedDays = (resourceId: Statement, from: Day, to: Day): Statement => sql`(
  SELECT resource_id, resource_name, generation, plan, meter, ${DAY_OF_ENTRY} AS day, entry.value AS quantity
  FROM packed_usage, json_each(days) AS entry
  WHERE resource_id = ${resourceId} AND month BETWEEN ${from.slice(0, 7)} AND ${to.slice(0, 7)}
  AND entry.value IS NOT NULL AND ${DAY_OF_ENTRY} BETWEEN ${from} AND ${to}
)`

/** A month's revenue, packed or not. */
export const revenueIn = (month: string): Statement => sql`(
  SELECT day, organization_id, plan, cents FROM revenue WHERE day BETWEEN ${month} AND ${`${month}-31`}
  UNION ALL
  SELECT ${DAY_OF_ENTRY}, organization_id, plan, value FROM packed_revenue, json_each(days) WHERE month = ${month} AND value IS NOT NULL
)`

const listOf = (values: string[]): Statement => sql`SELECT value FROM json_each(${JSON.stringify(values)})`

const purgeTimeOf = (month: string): number => startOfMonth(Date.parse(month), 1) + RETENTION.billing

/** A row is deleted only if the packed row has its very value, so no fault here can lose anything. */
export function packUsage(resourceIds: string[], month: string): Statement[] {
  const inMonth = sql`resource_id IN (${listOf(resourceIds)}) AND day BETWEEN ${month} AND ${`${month}-31`}`
  const packed = (table: Statement): Statement =>
    sql`FROM packed_usage WHERE (resource_id, month, meter) = (${table}.resource_id, ${month}, ${table}.meter)`
  return [
    // An earlier release stored late usage under an earlier `month` than its day's. Those few rows stay as they are.
    sql`
      INSERT OR IGNORE INTO packed_usage (
        resource_id, month, meter, generation, organization_id,
        resource_name, plan, days, purge_at
      )
      SELECT resource_id, month, meter, generation, organization_id, resource_name, plan, json_array(${asArray(sql`quantity`)}), ${purgeTimeOf(month)}
      FROM usage WHERE ${inMonth} AND month = ${month} GROUP BY resource_id, meter, generation, resource_name, plan`,
    sql`
      DELETE FROM usage WHERE ${inMonth} AND month = ${month} AND (resource_name, plan, quantity) = (
        SELECT resource_name, plan, ${valueOn(sql`usage.day`)} ${packed(sql`usage`)} AND generation = usage.generation
      )`,
    sql`
      DELETE FROM usage_readings WHERE ${inMonth}
      AND total = (SELECT total(${valueOn(sql`usage_readings.day`)}) ${packed(sql`usage_readings`)})`,
  ]
}

/** Leaves out an account that is still to settle some of the month, since that would replace its rows. */
export function packRevenue(organizationIds: string[], month: string): Statement[] {
  const days = DAYS_OF_MONTH.map((day) => `${month}-${String(day).padStart(2, '0')}`)
  const settled = sql`
    SELECT id FROM accounts WHERE id IN (${listOf(organizationIds)})
    AND (+due_at IS NULL OR settled_until >= ${startOfMonth(Date.parse(month), 1)})`
  const inMonth = sql`day IN (${listOf(days)}) AND organization_id IN (${settled})`
  return [
    sql`
      INSERT OR IGNORE INTO packed_revenue (month, organization_id, plan, days, purge_at)
      SELECT ${month}, organization_id, plan, json_array(${asArray(sql`cents`)}), ${purgeTimeOf(month)}
      FROM revenue WHERE ${inMonth} GROUP BY organization_id, plan`,
    sql`
      DELETE FROM revenue WHERE ${inMonth} AND cents = (
        SELECT ${valueOn(sql`revenue.day`)} FROM packed_revenue
        WHERE (month, organization_id, plan) = (${month}, revenue.organization_id, revenue.plan)
      )`,
  ]
}

/** A row of `packing`. */
export interface Packing {
  id: 'usage' | 'revenue'
  month: string
  lastId: string
}

/** The first time, it starts from the month of the oldest period, as far back as anything is kept. */
export function startPacking(now: number, packedAfter: number): Statement {
  const oldest = sql`max(min(coalesce((SELECT min(started_at) FROM plan_periods), ${now}), ${now}), ${now - RETENTION.billing})`
  return repeatable(sql`
    INSERT OR IGNORE INTO packing (id, month, last_id, due_at, overdue_since)
    SELECT value, strftime('%Y-%m', time, 'unixepoch'), '', unixepoch(time, 'unixepoch', 'start of month', '+1 month') * 1000 + ${packedAfter}, NULL
    FROM (SELECT ${oldest} / 1000 AS time WHERE NOT EXISTS (SELECT 1 FROM packing WHERE id = 'usage')), json_each('["usage","revenue"]')`)
}

export const findDuePacking = (id: string, now: number): Statement<Packing> =>
  sql`SELECT * FROM packing WHERE id = ${id} AND due_at <= ${now + CLOCK_SLACK}`

export const listIdsToPack = ({ id, lastId }: Packing, limit: number): Statement<{ id: string }> =>
  sql`SELECT id FROM ${id === 'usage' ? sql`resources` : sql`accounts`} WHERE id > ${lastId} ORDER BY id LIMIT ${limit}`

/** Rolls the batch back if another message has taken the same step. */
export const advancePacking = (from: Packing, to: Omit<Packing, 'id'>, dueAt: number): Statement[] => [
  guard(
    'packingUnchanged',
    sql`EXISTS (SELECT 1 FROM packing WHERE (id, month, last_id) = (${from.id}, ${from.month}, ${from.lastId}))`,
  ),
  sql`UPDATE packing SET month = ${to.month}, last_id = ${to.lastId}, due_at = ${dueAt}, overdue_since = NULL WHERE id = ${from.id}`,
]
