import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import { conflict, isHttpError, notFound } from '../../lib/http-errors.ts'
import { randomHex } from '../../lib/secrets.ts'
import { MINUTE, SECOND } from '../../lib/time.ts'
import { Refusal } from '../../model/signals.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { FleetJob, FleetTask } from './job-sql.ts'
import {
  claimJob,
  findJob,
  insertJob,
  markCancelled,
  markResumed,
  markTargetsListed,
  releaseJob,
} from './job-sql.ts'
import type { StartedTarget } from './target-sql.ts'
import { insertTargets, listQueued, listStarted, markStarted, saveResult, takeImports } from './target-sql.ts'
import { resultOf, startOn, undoFailure } from './tasks.ts'

// A fleet job works on a few resources at a time, and takes more only as those succeed. So the resource queue never
// holds more than a page of its work ahead of a new order, and a job that does harm stops after a page.

const PAGE = 10
const SHORTEST_WAIT = SECOND
const LONGEST_WAIT = 30 * SECOND
const LEASE = 2 * MINUTE

export const noSuchJob = (): Error => notFound('There is no such job.')

/** The job has the resources that match at this moment. `statements` commit with it. */
export async function storeFleetJob(
  { db }: Runtime,
  task: FleetTask,
  ...statements: Statement[]
): Promise<FleetJob> {
  const id = `job-${randomHex(6)}`
  const now = Date.now()
  const { job } = await db.batch(
    ...statements,
    insertTargets(id, task.filter, now),
    insertJob(id, task, now),
    { job: firstRow(findJob(id)) },
  )
  return job as FleetJob
}

export async function startFleetJob(runtime: Runtime, task: FleetTask): Promise<FleetJob> {
  const job = await storeFleetJob(runtime, task)
  enqueue(runtime, 'fleet', job.id)
  return job
}

export async function cancelFleetJob(runtime: Runtime, id: string): Promise<void> {
  const { job } = await runtime.db.batch(markCancelled(id, Date.now()), { job: firstRow(findJob(id)) })
  if (!job) throw noSuchJob()
  enqueue(runtime, 'fleet', id)
}

export async function resumeFleetJob(runtime: Runtime, id: string): Promise<void> {
  const { job } = await runtime.db.batch({ job: firstRow(findJob(id)) }, ...markResumed(id, Date.now()))
  if (!job) throw noSuchJob()
  if (job.state !== 'paused') throw conflict(`That job is ${job.state}. Only a paused one can be resumed.`)
  enqueue(runtime, 'fleet', id)
}

/** Takes one turn, if the job is due. */
export async function advanceFleetJob(runtime: Runtime, id: string): Promise<void> {
  const { db } = runtime
  const now = Date.now()
  const { claimed, started } = await db.batch({
    claimed: firstRow(claimJob(id, now, now + LEASE)),
    started: listStarted(id),
  })
  if (!claimed) return
  const task: FleetTask = JSON.parse(claimed.task)

  // 1. Learn what has come of the resources that it has started on.
  const results: Statement[] = []
  const unsettled: StartedTarget[] = []
  for (const target of started) {
    const result = resultOf(task, target, now)
    if (result?.outcome === 'failed') await undoFailure(runtime, task, target)
    if (result) results.push(saveResult(id, target.id, result))
    else unsettled.push(target)
  }
  const { job = claimed, queued } = await db.batch(...results, ...listingOf(claimed, task, now), {
    job: firstRow(findJob(id)),
    queued: listQueued(id, PAGE),
  })

  // 2. Start on as many as may yet fail before the job pauses.
  const room = job.state === 'running' ? PAGE - job.failedInARow - unsettled.length : 0
  const next = queued.slice(0, Math.max(room, 0))
  for (const { resourceId } of next) if (!(await tryToStart(runtime, id, task, resourceId))) break

  // 3. Come back, or else rest.
  if (next.length + unsettled.length === 0) {
    const endState = job.failedInARow >= PAGE ? 'paused' : 'finished'
    return void (await db.batch(releaseJob(claimed, job.state === 'running' ? endState : job.state)))
  }
  const lastStart = next.length > 0 ? now : Math.max(...unsettled.map(({ startedAt = 0 }) => startedAt))
  const dueAt =
    Date.now() + Math.round(Math.min(Math.max((now - lastStart) / 10, SHORTEST_WAIT), LONGEST_WAIT))
  await db.batch(releaseJob(claimed, job.state, dueAt))
  enqueue(runtime, 'fleet', id, dueAt)
}

/** Lists the resources that a job did not have from its start: imports, and those of a job of release 0.3.0. */
function listingOf({ id, hasTargets, lastId }: FleetJob, task: FleetTask, now: number): Statement[] {
  const targets =
    task.kind === 'import'
      ? takeImports(id, now)
      : hasTargets
        ? []
        : [insertTargets(id, task.filter, now, lastId)]
  return hasTargets ? targets : [...targets, markTargetsListed(id)]
}

/** Returns false if the job has been cancelled. */
async function tryToStart(
  runtime: Runtime,
  jobId: string,
  task: FleetTask,
  resourceId: string,
): Promise<boolean> {
  try {
    await startOn(runtime, task, resourceId, markStarted(jobId, resourceId, Date.now()))
  } catch (error) {
    if (violated(error, 'jobIsRunning')) return false
    // Any other error is D1's, and the turn is then tried again.
    if (!isHttpError(error) && !(error instanceof Refusal)) throw error
    const outcome = isHttpError(error) && error.status >= 500 ? 'failed' : 'skipped'
    await runtime.db.batch(saveResult(jobId, resourceId, { outcome, detail: error.message }))
  }
  return true
}
