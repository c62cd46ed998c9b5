// Each kind of work has a `due_at`, and the sweep and the operator treat them alike.
import { SECOND } from '../lib/time.ts'
import { repeatable, type Statement, sql, withReadBack } from './statement.ts'

export const WORK_KINDS = [
  'resource',
  'webhook',
  'notice',
  'account',
  'fleet',
  'held-usage',
  'packing',
] as const
export type WorkKind = (typeof WORK_KINDS)[number]

const TABLES = {
  resource: sql`resources`,
  webhook: sql`webhooks`,
  notice: sql`notices`,
  account: sql`accounts`,
  fleet: sql`fleet_jobs`,
  'held-usage': sql`held_usage`,
  packing: sql`packing`,
}

/** Takes the longest-waiting work and sends it to the back, so that stuck work cannot starve the rest. */
export function takeOverdue(
  kind: WorkKind,
  dueBy: number,
  now: number,
  limit: number,
): Statement<{ resourceId: string }> {
  const table = TABLES[kind]
  // A message for a webhook names its resource, whose webhooks go out in order.
  const resourceId = kind === 'webhook' ? sql`resource_id` : sql`id`
  const take = sql`
    UPDATE ${table} SET overdue_since = coalesce(overdue_since, due_at), due_at = ${now}
    WHERE id IN (SELECT id FROM ${table} WHERE due_at <= ${dueBy} ORDER BY due_at LIMIT ${limit})
    RETURNING ${resourceId} AS resource_id`
  // If a dropped connection runs this twice, the extra rows that it takes wait for the next sweep.
  const taken = sql`SELECT ${resourceId} AS resource_id FROM ${table} WHERE due_at = ${now} LIMIT ${limit}`
  return withReadBack(repeatable(take), taken)
}

export const measureOverdue = (
  kind: WorkKind,
  now: number,
): Statement<{ count: number; since?: number }> => sql`
  SELECT count(*) AS count, min(coalesce(overdue_since, due_at)) AS since FROM ${TABLES[kind]} WHERE due_at <= ${now}`

/** A delayed message may reach a machine whose clock is a little behind. */
export const CLOCK_SLACK = SECOND / 2
