import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { packedDays } from '../history/packed-sql.ts'
import type { Fact } from '../rating/facts.ts'
import { toStorable } from '../revenue/revenue-sql.ts'

/** A row of `usage_corrections`. */
export interface Correction {
  id: string
  day: Day
  meter: string
  total: number
  previousTotal: number
  cents: number
}

export const findCorrection = (resourceId: string, id: string): Statement<Correction> =>
  sql`SELECT * FROM usage_corrections WHERE resource_id = ${resourceId} AND id = ${id}`

export const insertCorrection = (
  resourceId: string,
  { id, day, meter, total, previousTotal, cents }: Correction,
  now: number,
): Statement => sql`
  INSERT INTO usage_corrections (resource_id, id, day, meter, total, previous_total, cents, purge_at)
  VALUES (${resourceId}, ${id}, ${day}, ${meter}, ${total}, ${previousTotal}, ${toStorable(cents)}, ${now + RETENTION.billing})`

export interface BilledPart extends Fact {
  quantity: number
  isAmended: number
}

const partsOfDay = (resourceId: string, day: Day, meter: string): Statement => sql`
  SELECT resource_id, resource_name, generation, plan, quantity, 0 AS is_amended FROM usage
  WHERE resource_id = ${resourceId} AND day = ${day} AND meter = ${meter} AND month = ${day.slice(0, 7)}
  UNION ALL
  SELECT resource_id, resource_name, generation, plan, quantity, 0 FROM ${packedDays(sql`${resourceId}`, day, day)} WHERE meter = ${meter}
  UNION ALL
  SELECT resource_id, resource_name, generation, plan, quantity, 1 FROM usage_amendments
  WHERE resource_id = ${resourceId} AND day > ${day} AND meter = ${meter} AND used_on = ${day}`

/** What has been billed for a day's usage so far, by period. */
export const findBilledParts = (resourceId: string, day: Day, meter: string): Statement<BilledPart> => sql`
  SELECT resource_id, resource_name, generation, plan, sum(quantity) AS quantity, max(is_amended) AS is_amended
  FROM (${partsOfDay(resourceId, day, meter)}) GROUP BY generation ORDER BY generation`

/** Rolls the batch back if an event has been pushed for the day since its parts were read. */
export const requireBilled = (resourceId: string, day: Day, meter: string, quantity: number): Statement =>
  guard(
    'usageUnchanged',
    sql`(SELECT coalesce(sum(quantity), 0) FROM (${partsOfDay(resourceId, day, meter)})) = ${quantity}`,
  )

export const dropEmptyUsage = (resourceId: string, day: Day): Statement =>
  sql`DELETE FROM usage WHERE resource_id = ${resourceId} AND day = ${day} AND quantity = 0`

export interface DayOfUsage {
  day: Day
  meter: string
  total: number
}

/** By the day that it arose on, with late usage and corrections. These are the totals that a correction starts from. */
export const listUsage = (resourceId: string, from: Day, to: Day): Statement<DayOfUsage> => sql`
  SELECT day, meter, sum(quantity) AS total FROM (
    SELECT day, meter, quantity FROM usage WHERE resource_id = ${resourceId} AND day BETWEEN ${from} AND ${to} AND month = substr(day, 1, 7)
    UNION ALL SELECT day, meter, quantity FROM ${packedDays(sql`${resourceId}`, from, to)}
    UNION ALL SELECT used_on, meter, quantity FROM usage_amendments WHERE resource_id = ${resourceId} AND used_on BETWEEN ${from} AND ${to}
  ) GROUP BY day, meter ORDER BY day, meter`
