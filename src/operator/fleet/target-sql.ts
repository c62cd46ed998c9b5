import * as z from 'zod/mini'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { id, optional } from '../../lib/fields.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { ResourceFilter } from '../search-sql.ts'
import { conditionsOf } from '../search-sql.ts'

// A job's resources, and what has come of each.

/** `waiting`: it is asked for, and runs once the resource is resumed. */
export const OUTCOMES = ['queued', 'started', 'done', 'failed', 'skipped', 'waiting'] as const

export interface Result {
  outcome: (typeof OUTCOMES)[number]
  detail?: string
}

/** Live resources, unless the filter asks for those that are kept or being deleted. */
const matching = (filter: ResourceFilter): Statement => sql`
  resources WHERE status IN ('pending', 'ready', 'error', 'kept', 'deleting')
  AND ${filter.status === 'deleting' || filter.status === 'kept' ? sql`true` : sql`deleted_at IS NULL`} ${conditionsOf(filter)}`

export const countMatching = (
  filter: ResourceFilter,
): Statement<{ resources: number; organizations: number }> =>
  sql`SELECT count(*) AS resources, count(DISTINCT +organization_id) AS organizations FROM ${matching(filter)}`

export const insertTargets = (
  jobId: string,
  filter: ResourceFilter,
  now: number,
  after = '',
): Statement => sql`
  INSERT OR IGNORE INTO job_targets (job_id, resource_id, purge_at)
  SELECT ${jobId}, id, ${now + RETENTION.fleetJobs} FROM ${matching(filter)} AND +id > ${after}`

/** Hands some of the imported resources over to the job that paces them. */
export function takeImports(jobId: string, now: number): Statement[] {
  const waiting = sql`SELECT id FROM resources INDEXED BY resources_awaiting_import_job WHERE awaits_import_job LIMIT 100`
  return [
    sql`
      INSERT OR IGNORE INTO job_targets (job_id, resource_id, purge_at)
      SELECT ${jobId}, id, ${now + RETENTION.fleetJobs} FROM (${waiting})`,
    sql`UPDATE resources SET awaits_import_job = 0 WHERE id IN (${waiting})`,
  ].map(repeatable)
}

export const listQueued = (jobId: string, limit: number): Statement<{ resourceId: string }> =>
  sql`SELECT resource_id FROM job_targets WHERE job_id = ${jobId} AND outcome = 'queued' ORDER BY tries, resource_id LIMIT ${limit}`

export interface StartedTarget extends ResourceRecord {
  woken: number
  startedAt?: number
  readyGeneration?: number
  /** What its last step threw, if that came after the start. */
  stepError?: string
}

export const listStarted = (jobId: string): Statement<StartedTarget> => sql`
  SELECT resources.*, started_at, ready_generation, (
    SELECT error FROM backend_errors
    WHERE resource_id = resources.id AND source = 'step' AND failed_at >= started_at AND +failing_until > failed_at
  ) AS step_error
  FROM job_targets CROSS JOIN resources ON id = resource_id WHERE job_id = ${jobId} AND outcome = 'started'`

/** These commit with the change itself, so that the counts stay true after a crash, and a cancelled job changes nothing more. */
export const markStarted = (jobId: string, resourceId: string, now: number): Statement[] => [
  guard(
    'jobIsRunning',
    sql`EXISTS (
    SELECT 1 FROM fleet_jobs CROSS JOIN job_targets ON job_id = id
    WHERE id = ${jobId} AND +state = 'running' AND resource_id = ${resourceId} AND +outcome = 'queued'
  )`,
  ),
  sql`
    UPDATE job_targets SET outcome = 'started', tries = tries + 1, started_at = ${now},
      ready_generation = (SELECT generation FROM resources WHERE id = ${resourceId} AND +status = 'ready')
    WHERE job_id = ${jobId} AND resource_id = ${resourceId}`,
]

export const saveResult = (jobId: string, resourceId: string, { outcome, detail }: Result): Statement =>
  repeatable(sql`
    UPDATE job_targets SET outcome = ${outcome}, detail = ${detail}, tries = tries + (outcome = 'queued')
    WHERE job_id = ${jobId} AND resource_id = ${resourceId} AND +outcome IN ('queued', 'started')`)

export interface ListedTarget extends Result {
  id: string
  name: string
  organizationId: string
  organizationName?: string
}

export const targetQuery = z.lazy(() =>
  z.object({ outcome: optional(z.enum(OUTCOMES)), after: optional(id) }),
)

/** A job's count of those that are waiting includes those that it has started on, and so does this. */
export const listTargets = (
  jobId: string,
  { outcome, after = '' }: z.output<typeof targetQuery>,
  limit: number,
): Statement<ListedTarget> => sql`
  SELECT resource_id AS id, resources.name, organization_id, organizations.name AS organization_name, outcome, detail
  FROM job_targets CROSS JOIN resources ON resources.id = resource_id LEFT JOIN organizations ON organizations.id = organization_id
  WHERE job_id = ${jobId} AND resource_id > ${after} AND coalesce(${outcome} IN (outcome, replace(outcome, 'started', 'waiting')), true)
  ORDER BY resource_id LIMIT ${limit}`
