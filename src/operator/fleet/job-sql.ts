import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import type { ResourceFilter } from '../search-sql.ts'
import { conditionsOf } from '../search-sql.ts'

/** The content of `task`. */
export type FleetTask = { version: 1; filter: ResourceFilter } & (
  | { kind: 'refresh' }
  | { kind: 'import' }
  | { kind: 'move-plan'; to: string }
)

/** A row of `fleet_jobs`. */
export interface FleetJob {
  id: string
  task: string
  createdAt: number
  total: number
  state: 'running' | 'finished' | 'cancelled'
  done: number
  skipped: number
  lastError?: string
  lastId: string
  page: string
  pageStartedAt: number
  dueAt?: number
}

/** Live resources, unless the filter asks for those that are kept or being deleted. */
const targetsOf = (filter: ResourceFilter): Statement =>
  sql`${filter.status === 'deleting' || filter.status === 'kept' ? sql`true` : sql`deleted_at IS NULL`} ${conditionsOf(filter)}`

export const insertJob = (id: string, task: FleetTask, now: number): Statement => sql`
  INSERT INTO fleet_jobs (id, task, created_at, total, due_at, purge_at)
  SELECT ${id}, ${JSON.stringify(task)}, ${now}, count(*), ${now}, ${now + RETENTION.fleetJobs}
  FROM resources WHERE status IN ('pending', 'ready', 'error', 'kept', 'deleting') AND ${targetsOf(task.filter)}`

/** All imports share one job, so that many requests at once are paced like one. */
export const IMPORT_JOB = 'job-import'

/** Starts that job or adds to it. The new `due_at` keeps a turn that is under way from marking it finished. */
export const extendImportJob = (count: number, now: number): Statement => sql`
  INSERT INTO fleet_jobs (id, task, created_at, total, due_at, purge_at)
  VALUES (${IMPORT_JOB}, '{"version":1,"kind":"import","filter":{}}', ${now}, ${count}, ${now}, ${now + RETENTION.fleetJobs})
  ON CONFLICT DO UPDATE SET state = 'running', total = total + ${count}, due_at = ${now}, purge_at = excluded.purge_at`

export const listWaitingImports = (limit: number): Statement<{ id: string }> =>
  sql`SELECT id FROM resources INDEXED BY resources_awaiting_import_job WHERE awaits_import_job LIMIT ${limit}`

export const markImportsStarted = (ids: string[]): Statement =>
  repeatable(
    sql`UPDATE resources SET awaits_import_job = 0 WHERE id IN (SELECT value FROM json_each(${JSON.stringify(ids)})) AND +awaits_import_job`,
  )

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

/** Finds a resource of the job's last page that is still waiting for its reconcile, or is in it. */
export const findUnfinished = (jobId: string): Statement<object> => sql`
  SELECT 1 FROM resources WHERE id IN (SELECT value FROM json_each((SELECT page FROM fleet_jobs WHERE id = ${jobId})))
  AND (woken OR lease_id IS NOT NULL) LIMIT 1`

export const listNextTargets = (
  filter: ResourceFilter,
  after: string,
  limit: number,
): Statement<{ id: string }> =>
  sql`SELECT id FROM resources WHERE id > ${after} AND ${targetsOf(filter)} ORDER BY id LIMIT ${limit}`

/** Stores nothing if the job was cancelled, or claimed again, since `claimed` was read. */
export const saveJob = (claimed: FleetJob, next: FleetJob): Statement =>
  repeatable(sql`
    UPDATE fleet_jobs SET
      state = ${next.state}, done = ${next.done}, skipped = ${next.skipped}, last_error = ${next.lastError},
      last_id = ${next.lastId}, page = ${next.page}, page_started_at = ${next.pageStartedAt}, due_at = ${next.dueAt}
    WHERE id = ${claimed.id} AND due_at = ${claimed.dueAt}`)

export const markCancelled = (id: string): Statement =>
  repeatable(
    sql`UPDATE fleet_jobs SET state = 'cancelled', due_at = NULL WHERE id = ${id} AND state = 'running'`,
  )
