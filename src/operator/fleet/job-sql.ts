import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import type { ResourceFilter } from '../search-sql.ts'

/** The content of `task`. */
export type FleetTask = { version: 1; filter: ResourceFilter } & (
  | { kind: 'refresh' }
  | { kind: 'import' }
  | { kind: 'move-plan'; to: string }
  | { kind: 'rotate'; reason: string; overlapHours: number }
  /** Suspends or resumes an organization's resources, so that they agree with it. */
  | { kind: 'follow-organization' }
)

/** A row of `fleet_jobs`. A trigger keeps its counts. */
export interface FleetJob {
  id: string
  task: string
  createdAt: number
  total: number
  state: 'running' | 'paused' | 'finished' | 'cancelled'
  done: number
  failed: number
  skipped: number
  waiting: number
  failedInARow: number
  lastError?: string
  lastId: string
  hasTargets: number
  dueAt?: number
}

/** Comes after `insertTargets`. */
export const insertJob = (id: string, task: FleetTask, now: number): Statement => sql`
  INSERT INTO fleet_jobs (id, task, created_at, total, has_targets, due_at, purge_at)
  SELECT ${id}, ${JSON.stringify(task)}, ${now}, count(*), true, ${now}, ${now + RETENTION.fleetJobs}
  FROM job_targets WHERE job_id = ${id}`

/** All imports share one job, so that many requests at once are paced like one. */
export const IMPORT_JOB = 'job-import'

/** Starts that job or adds to it. The new `due_at` keeps a turn that is under way from marking it finished. */
export const extendImportJob = (count: number, now: number): Statement => sql`
  INSERT INTO fleet_jobs (id, task, created_at, total, due_at, purge_at)
  VALUES (${IMPORT_JOB}, '{"version":1,"kind":"import","filter":{}}', ${now}, ${count}, ${now}, ${now + RETENTION.fleetJobs})
  ON CONFLICT DO UPDATE SET
    state = 'running', total = total + ${count}, failed_in_a_row = 0, due_at = ${now}, purge_at = excluded.purge_at`

export const findJob = (id: string): Statement<FleetJob> => sql`SELECT * FROM fleet_jobs WHERE id = ${id}`

/** The latest first. */
export const listJobs = (now: number, limit: number): Statement<FleetJob> =>
  sql`SELECT * FROM fleet_jobs WHERE purge_at > ${now} ORDER BY purge_at DESC LIMIT ${limit}`

/** Moving `due_at` forward acts as a lease. */
export function claimJob(id: string, now: number, until: number): Statement<FleetJob> {
  const claim = sql<FleetJob>`
    UPDATE fleet_jobs SET due_at = ${until}, overdue_since = NULL
    WHERE id = ${id} AND due_at <= ${now + CLOCK_SLACK} RETURNING *`
  return withReadBack(repeatable(claim), sql`${findJob(id)} AND due_at = ${until}`)
}

/** For a job that release 0.3.0 began. That counted a page only at its next turn. */
export const markTargetsListed = (id: string): Statement =>
  sql`UPDATE fleet_jobs SET has_targets = true, done = done + json_array_length(page), page = '[]' WHERE id = ${id}`

/** Stores nothing if the job was cancelled, resumed or claimed again since `claimed` was read. */
export const releaseJob = (claimed: FleetJob, state: FleetJob['state'], dueAt?: number): Statement =>
  repeatable(sql`
    UPDATE fleet_jobs SET state = ${state}, due_at = ${dueAt} WHERE id = ${claimed.id} AND due_at = ${claimed.dueAt}`)

/** It stays due, to learn what comes of the resources that it has started on. */
export const markCancelled = (id: string, now: number): Statement =>
  repeatable(
    sql`UPDATE fleet_jobs SET state = 'cancelled', due_at = ${now} WHERE id = ${id} AND state IN ('running', 'paused')`,
  )

/** What has failed is tried again, after the rest. */
export const markResumed = (id: string, now: number): Statement[] => [
  sql`
    UPDATE job_targets SET outcome = 'queued', detail = NULL
    WHERE job_id = ${id} AND outcome = 'failed' AND EXISTS (${findJob(id)} AND state = 'paused')`,
  sql`
    UPDATE fleet_jobs SET state = 'running', failed_in_a_row = 0, last_error = NULL, due_at = ${now}
    WHERE id = ${id} AND state = 'paused'`,
]
