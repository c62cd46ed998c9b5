import type { FlyEvent } from '../model/backend.ts'
import { type Statement, sql } from './database.ts'
import { wake } from './resources.ts'
import { RETENTION } from './retention.ts'

export interface EventRecord {
  type: string
  machineId?: string
  receivedAt: number
}

const resourceOf = ({ machineId }: FlyEvent): Statement =>
  sql`(SELECT resource_id FROM machines WHERE id = ${machineId})`

/** Must come before `insertEvent` in its batch: only a new event prompts a look. */
export const wakeForEvent = (event: FlyEvent, now: number): Statement<{ id: string }> => sql`
  UPDATE resources SET ${wake(now)} WHERE id = ${resourceOf(event)} AND deleted_at IS NULL
  AND NOT EXISTS (SELECT 1 FROM events WHERE source = ${event.source} AND id = ${event.id})
  RETURNING id`

/** Returns a row only if the event is new. */
export const insertEvent = (event: FlyEvent, now: number): Statement<object> => sql`
  INSERT INTO events VALUES (
    ${event.source}, ${event.id}, ${event.type}, ${event.machineId}, ${resourceOf(event)},
    ${JSON.stringify(event.data ?? null)}, ${now}, ${now + RETENTION.events}
  ) ON CONFLICT DO NOTHING RETURNING 1`

export const recentEvents = (resourceId: string, limit: number): Statement<EventRecord> => sql`
  SELECT type, machine_id, received_at FROM events WHERE resource_id = ${resourceId}
  ORDER BY rowid DESC LIMIT ${limit}`
