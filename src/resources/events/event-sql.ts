import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { FlyEvent } from '../../model/backend.ts'
import { wake } from '../resource-sql.ts'

export interface EventRecord {
  type: string
  machineId?: string
  receivedAt: number
}

const resourceOf = ({ machineId }: FlyEvent): Statement =>
  sql`(SELECT resource_id FROM machines WHERE id = ${machineId})`

export const requireNewEvent = ({ source, id }: FlyEvent): Statement =>
  guard('eventIsNew', sql`NOT EXISTS (SELECT 1 FROM events WHERE source = ${source} AND id = ${id})`)

export const findResourceOfEvent = (event: FlyEvent): Statement<{ id: string }> =>
  sql`SELECT id FROM resources WHERE id = ${resourceOf(event)} AND deleted_at IS NULL`

export const wakeForEvent = (event: FlyEvent, now: number): Statement =>
  sql`UPDATE resources SET ${wake(now)} WHERE id = (${findResourceOfEvent(event)})`

export const insertEvent = (event: FlyEvent, now: number): Statement => sql`
  INSERT INTO events (source, id, type, machine_id, resource_id, data, received_at, purge_at)
  VALUES (
    ${event.source}, ${event.id}, ${event.type}, ${event.machineId}, ${resourceOf(event)},
    ${JSON.stringify(event.data ?? null)}, ${now}, ${now + RETENTION.events}
  )`

export const recentEvents = (resourceId: string, limit: number): Statement<EventRecord> => sql`
  SELECT type, machine_id, received_at FROM events WHERE resource_id = ${resourceId}
  ORDER BY rowid DESC LIMIT ${limit}`
