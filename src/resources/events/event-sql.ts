import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { FlyEvent } from '../../model/backend.ts'
import { wakeWhere } from '../resource-sql.ts'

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
  wakeWhere(sql`id = (${findResourceOfEvent(event)})`, now)

export const insertEvent = (event: FlyEvent, now: number): Statement => sql`
  INSERT INTO events (source, id, type, machine_id, resource_id, data, received_at, purge_at)
  VALUES (
    ${event.source}, ${event.id}, ${event.type}, ${event.machineId}, ${resourceOf(event)},
    ${JSON.stringify(event.data ?? null)}, ${now}, ${now + RETENTION.events}
  )`

export const recentEvents = (resourceId: string, limit: number): Statement<EventRecord> => sql`
  SELECT type, machine_id, received_at FROM events WHERE resource_id = ${resourceId}
  ORDER BY rowid DESC LIMIT ${limit}`

export function replaceMachines(resourceId: string, machineIds: string[], now: number): Statement[] {
  const ids = sql`json_each(${JSON.stringify(machineIds)})`
  // An event can come before the step that made its Machine has stored the id. It is then matched here.
  const isUnmatched = sql`machine_id IN (SELECT value FROM ${ids}) AND resource_id IS NULL`
  return [
    wakeWhere(sql`id = ${resourceId} AND EXISTS (SELECT 1 FROM events WHERE ${isUnmatched})`, now),
    sql`UPDATE events SET resource_id = ${resourceId} WHERE ${isUnmatched}`,
    sql`DELETE FROM machines WHERE resource_id = ${resourceId} AND id NOT IN (SELECT value FROM ${ids})`,
    sql`INSERT OR IGNORE INTO machines (id, resource_id) SELECT value, ${resourceId} FROM ${ids}`,
  ]
}

export const dropMachines = (resourceId: string): Statement =>
  sql`DELETE FROM machines WHERE resource_id = ${resourceId}`
