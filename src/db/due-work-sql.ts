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

/** How much overdue work of one kind is put into a queue at a time. */
export const BACKLOG_PAGE = 500

export const findDue = (kind: WorkKind, dueBy: number): Statement =>
  sql`SELECT 1 FROM ${TABLES[kind]} WHERE due_at <= ${dueBy}`

type Taken = Statement<{ resourceId: string }>

/** Takes the longest-waiting work and sends it to the back, so that stuck work cannot starve the rest. */
function takePage(table: Statement, resourceId: Statement, isDue: Statement, now: number): Taken {
  const take = sql`
    UPDATE ${table} SET overdue_since = coalesce(overdue_since, due_at), due_at = ${now}
    WHERE id IN (SELECT id FROM ${table} WHERE ${isDue} ORDER BY due_at LIMIT ${BACKLOG_PAGE})
    RETURNING ${resourceId} AS resource_id`
  // If a dropped connection runs this twice, the extra rows that it takes wait for the next sweep.
  const taken = sql`SELECT ${resourceId} AS resource_id FROM ${table} WHERE due_at = ${now} LIMIT ${BACKLOG_PAGE}`
  return withReadBack(repeatable(take), taken)
}

/** A message for a webhook names its resource, whose webhooks go out in order. */
export const takeOverdue = (kind: WorkKind, dueBy: number, now: number): Taken =>
  takePage(TABLES[kind], kind === 'webhook' ? sql`resource_id` : sql`id`, sql`due_at <= ${dueBy}`, now)

/** Orders, changes and deletions. The plus has SQLite go by the status, so that it passes over no routine work. */
export const takeAwaited = (dueBy: number, now: number): Taken =>
  takePage(sql`resources`, sql`id`, sql`status IN ('pending', 'deleting') AND +due_at <= ${dueBy}`, now)

export const measureOverdue = (
  kind: WorkKind,
  now: number,
): Statement<{ count: number; since?: number }> => sql`
  SELECT count(*) AS count, min(coalesce(overdue_since, due_at)) AS since FROM ${TABLES[kind]} WHERE due_at <= ${now}`

/** A delayed message may reach a machine whose clock is a little behind. */
export const CLOCK_SLACK = SECOND / 2
