// Resources and webhooks both have a `due_at`, and the sweep and the operator treat them alike.
import { type Statement, sql } from './database.ts'

export type WorkKind = 'resource' | 'webhook'

const TABLES = { resource: sql`resources`, webhook: sql`webhooks` }
const RESOURCE_IDS = { resource: sql`id`, webhook: sql`resource_id` }

/** Takes the longest-waiting work and sends it to the back, so that stuck work cannot starve the rest. */
export const takeOverdue = (
  kind: WorkKind,
  dueBy: number,
  now: number,
  limit: number,
): Statement<{ resourceId: string }> => sql`
  UPDATE ${TABLES[kind]} SET overdue_since = coalesce(overdue_since, due_at), due_at = ${now}
  WHERE id IN (SELECT id FROM ${TABLES[kind]} WHERE due_at <= ${dueBy} ORDER BY due_at LIMIT ${limit})
  RETURNING ${RESOURCE_IDS[kind]} AS resource_id`

export const measureOverdue = (
  kind: WorkKind,
  now: number,
): Statement<{ count: number; since?: number }> => sql`
  SELECT count(*) AS count, min(coalesce(overdue_since, due_at)) AS since FROM ${TABLES[kind]} WHERE due_at <= ${now}`
