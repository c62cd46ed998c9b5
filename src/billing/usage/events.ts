// Checks pushed usage events one by one, so that one bad event does not cost the others. Pure.

import * as z from 'zod/mini'
import { id } from '../../lib/fields.ts'
import { DAY, dayOf, MINUTE, SECOND, startOfDay } from '../../lib/time.ts'
import type { Plan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { awaitsAcceptance, isUnanswered } from '../../model/record.ts'
import { meterOn } from './removed-meters.ts'
import { LARGEST_QUANTITY } from './usage-sql.ts'

export const MAX_EVENTS = 1000
export const EVENT_WINDOW = 35 * DAY
/** An event from a clock that is this little ahead counts as of now. */
const CLOCK_SKEW = 5 * MINUTE
/** Unix seconds reach this only in the year 5138, and milliseconds passed it in 1973. */
const LEAST_MILLISECONDS = 1e11

export interface CheckedEvent {
  /** In the request. */
  index: number
  id: string
  resourceId: string
  meter: string
  quantity: number
  time: number
}

export interface RefusedEvent {
  index: number
  id?: string
  reason: string
}

const isoTime = z.iso.datetime({ offset: true })

/** Billing services take numbers as text too. */
const numberOf = (value: unknown): unknown =>
  typeof value === 'string' && /^\d+(\.\d+)?$/.test(value.trim()) ? Number(value) : value

function timeOf(given: unknown, now: number): number {
  const value = numberOf(given ?? now)
  if (value instanceof Date) return value.getTime()
  if (typeof value === 'number') return Math.floor(value < LEAST_MILLISECONDS ? value * SECOND : value)
  return isoTime.safeParse(value).success ? Date.parse(value as string) : Number.NaN
}

const eventSchema = z.lazy(() =>
  z.object({
    id: z.union(
      [id, z.pipe(z.int(), z.transform(String))],
      'must be 1 to 128 printable ASCII characters, without spaces',
    ),
    resource_id: id,
    meter: z.string(),
  }),
)

/** Returns the event, or the reason to refuse it. */
export function checkEvent(
  given: unknown,
  index: number,
  plans: Record<string, Plan>,
  now: number,
): CheckedEvent | string {
  const fields = Object(given)
  const parsed = eventSchema.safeParse(fields)
  if (!parsed.success) {
    const [field] = parsed.error.issues[0]?.path ?? []
    return field === 'meter'
      ? 'meter must be text'
      : `${String(field)} must be 1 to 128 printable ASCII characters, without spaces`
  }
  const { id, resource_id: resourceId, meter } = parsed.data
  const time = timeOf(fields.time, now)
  const terms = meterOn(plans, meter, dayOf(time < now && time > 0 ? time : now))
  if (!terms) return 'meter must be one that a plan has'
  if (terms.kind === 'gauge') return 'a gauge is a level, which only the usage function can report'

  const quantity = numberOf(fields.quantity)
  if (
    typeof quantity !== 'number' ||
    !Number.isInteger(quantity) ||
    quantity < 0 ||
    quantity > LARGEST_QUANTITY
  ) {
    return 'quantity must be a whole number from 0 to 2^48'
  }
  if (!Number.isFinite(time)) return 'time must be ISO 8601 with an offset, or Unix seconds or milliseconds'
  if (time > now + CLOCK_SKEW) return 'time must not be in the future'
  if (time < now - EVENT_WINDOW) return 'time must be within the last 35 days'
  return { index, id, resourceId, meter, quantity, time: Math.min(time, now) }
}

/** The reason that the resource cannot have had the event, if any. */
export function refusalByResource(
  { time }: CheckedEvent,
  record: ResourceRecord | undefined,
): string | undefined {
  if (!record || isUnanswered(record)) return 'there is no such resource'
  if (record.readyAt === undefined) return 'the resource has never been ready'
  if (record.disownedAt !== undefined) return 'Fly.io does not know the resource, so it is not billed'
  if (awaitsAcceptance(record)) return 'Fly.io has not accepted the resource yet: send the event again later'
  if (time < startOfDay(record.billFrom ?? 0))
    return 'time is before the day from which the resource is billed'
  if (time < record.createdAt - CLOCK_SKEW) return 'time is before the resource was created'
  if (time > (record.deletedAt ?? Infinity) + CLOCK_SKEW) return 'time is after the resource was deleted'
}
