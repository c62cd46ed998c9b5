import { guard } from '../../db/guards.ts'
import { inPieces, type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf } from '../../lib/time.ts'
import { packedDays } from '../history/packed-sql.ts'
import type { Growth } from './growth.ts'

/** A row of `held_usage`. */
export interface HeldUsage extends Pick<Growth, 'source' | 'day' | 'meter' | 'reading' | 'quantity'> {
  id: string
  resourceId: string
  cents: number
  heldAt: number
  dueAt?: number
}

export interface MeterRef {
  resourceId: string
  meter: string
  day: Day
}

export interface MeterHistory {
  /** Of the MeterRef that it is for. */
  position: number
  largestDay?: number
  usedInMonth?: number
}

/** What a large reading is compared with: the meter's billed days, which take in what came late or was corrected. */
export function findMeterHistories(refs: MeterRef[], since: Day): Statement<MeterHistory> {
  const resourceId = sql`ref.value ->> 'resourceId'`
  const isOwn = sql`resource_id = ${resourceId} AND day >= ${since} AND meter = ref.value ->> 'meter'`
  const days = sql`(
    SELECT used_on, sum(quantity) AS total FROM (
      SELECT day AS used_on, quantity FROM usage WHERE ${isOwn}
      UNION ALL SELECT day, quantity FROM ${packedDays(resourceId, since, dayOf(Date.now()))} WHERE ${isOwn}
      UNION ALL SELECT used_on, quantity FROM usage_amendments WHERE ${isOwn}
    ) GROUP BY used_on
  )`
  return sql`
    SELECT key AS position, (SELECT max(total) FROM ${days}) AS largest_day,
      (SELECT total(total) FROM ${days} WHERE substr(used_on, 1, 7) = substr(value ->> 'day', 1, 7)) AS used_in_month
    FROM json_each(${JSON.stringify(refs)}) AS ref`
}

export const findHeldOf = (resourceId: string): Statement<HeldUsage> =>
  sql`SELECT * FROM held_usage WHERE resource_id = ${resourceId}`

export const findHeldUsage = (id: string): Statement<HeldUsage> =>
  sql`SELECT * FROM held_usage WHERE id = ${id}`

export const listHeldUsage = (limit: number, after = ''): Statement<HeldUsage> =>
  sql`SELECT * FROM held_usage WHERE id > ${after} ORDER BY id LIMIT ${limit}`

/** A condition on the `value` of an entry or a hold. It makes an event count once, even if two requests have it at once. */
export const IS_UNSEEN = sql`NOT EXISTS (SELECT 1 FROM usage_events WHERE id = value ->> 'eventId')`

/** A later reading replaces the one that is held, and pushed events add up. Either keeps the first one's time. */
export const saveHeld = (holds: HeldUsage[]): Statement[] =>
  inPieces(
    holds,
    (some) => sql`
      INSERT INTO held_usage (resource_id, source, day, meter, id, reading, quantity, cents, held_at, due_at, overdue_since)
      SELECT value ->> 'resourceId', value ->> 'source', value ->> 'day', value ->> 'meter', value ->> 'id', value ->> 'reading',
        value ->> 'quantity', value ->> 'cents', value ->> 'heldAt', value ->> 'dueAt', NULL
      FROM json_each(${JSON.stringify(some)}) WHERE ${IS_UNSEEN}
      ON CONFLICT (resource_id, source, day, meter) DO UPDATE SET
        reading = excluded.reading,
        quantity = min(excluded.quantity + iif(source = 'pushed', quantity, 0), ${Number.MAX_SAFE_INTEGER}),
        cents = min(excluded.cents + iif(source = 'pushed', cents, 0), ${Number.MAX_SAFE_INTEGER}),
        due_at = iif(excluded.due_at IS NULL, NULL, iif(source = 'pushed', due_at, coalesce(due_at, excluded.due_at)))`,
  )

/** Rolls the batch back if the hold has changed or ended since it was read. */
export const endHold = ({ id, quantity }: HeldUsage): Statement[] => [
  guard('usageUnchanged', sql`EXISTS (${findHeldUsage(id)} AND quantity = ${quantity})`),
  sql`DELETE FROM held_usage WHERE id = ${id}`,
]

export const keepForOperator = (id: string): Statement =>
  sql`UPDATE held_usage SET due_at = NULL WHERE id = ${id}`
