// A fleet job enqueues a few resources, and waits until they are reconciled before it takes more.
// So the resource queue never holds more than a page of its work ahead of a new order.

import { firstRow } from '../../db/results.ts'
import { isHttpError, notFound } from '../../lib/http-errors.ts'
import { randomHex } from '../../lib/secrets.ts'
import { MINUTE, SECOND } from '../../lib/time.ts'
import { Refusal } from '../../model/signals.ts'
import { enqueue } from '../../queue.ts'
import { moveToPlan } from '../../resources/changes/move-plan.ts'
import { wakeResource } from '../../resources/resource-sql.ts'
import type { Runtime } from '../../runtime.ts'
import type { FleetJob, FleetTask } from './job-sql.ts'
import {
  claimJob,
  findJob,
  findUnfinished,
  insertJob,
  listNextTargets,
  listWaitingImports,
  markCancelled,
  markImportsStarted,
  saveJob,
} from './job-sql.ts'

const PAGE = 10
const TURN_INTERVAL = SECOND
const LONGEST_WAIT_FOR_PAGE = MINUTE
const LEASE = 2 * MINUTE

export async function startFleetJob(runtime: Runtime, task: FleetTask): Promise<FleetJob> {
  const id = `job-${randomHex(6)}`
  const { job } = await runtime.db.batch(insertJob(id, task, Date.now()), { job: firstRow(findJob(id)) })
  enqueue(runtime, 'fleet', id)
  return job as FleetJob
}

export async function cancelFleetJob({ db }: Runtime, id: string): Promise<void> {
  const { job } = await db.batch(markCancelled(id), { job: firstRow(findJob(id)) })
  if (!job) throw noSuchJob()
}

export const noSuchJob = (): Error => notFound('There is no such job.')

/** Takes one turn, if the job is due. */
export async function advanceFleetJob(runtime: Runtime, id: string): Promise<void> {
  const { db } = runtime
  const now = Date.now()
  const { job, unfinished } = await db.batch({
    job: firstRow(claimJob(id, now, now + LEASE)),
    unfinished: findUnfinished(id),
  })
  if (!job) return

  const isWaiting = unfinished.length > 0 && now - job.pageStartedAt < LONGEST_WAIT_FOR_PAGE
  const next = isWaiting ? job : await startNextPage(runtime, job)
  const dueAt = next.state === 'running' ? Date.now() + TURN_INTERVAL : undefined
  await db.batch(saveJob(job, { ...next, dueAt }))
  if (dueAt !== undefined) enqueue(runtime, 'fleet', id, dueAt)
}

async function startNextPage(runtime: Runtime, job: FleetJob): Promise<FleetJob> {
  const task: FleetTask = JSON.parse(job.task)
  const done = job.done + JSON.parse(job.page).length
  const targets = await runtime.db.all(
    task.kind === 'import' ? listWaitingImports(PAGE) : listNextTargets(task.filter, job.lastId, PAGE),
  )
  const ids = targets.map(({ id }) => id)
  const lastId = ids.at(-1)
  // An import can overtake a turn, whose count is then lost.
  if (lastId === undefined)
    return { ...job, state: 'finished', done: task.kind === 'import' ? job.total : done, page: '[]' }

  const refusals =
    task.kind === 'move-plan' ? await moveAll(runtime, ids, task.to) : await refreshAll(runtime, ids)
  return {
    ...job,
    done,
    skipped: job.skipped + refusals.size,
    lastError: [...refusals].map(([id, reason]) => `${id}: ${reason}`).at(-1) ?? job.lastError,
    lastId,
    page: JSON.stringify(ids.filter((id) => !refusals.has(id))),
    pageStartedAt: Date.now(),
  }
}

/** The reason for each resource that was skipped, by its id. */
type Refusals = Map<string, string>

async function refreshAll(runtime: Runtime, ids: string[]): Promise<Refusals> {
  await runtime.db.batch(...ids.map((id) => wakeResource(id, Date.now())), markImportsStarted(ids))
  for (const id of ids) enqueue(runtime, 'resource', id)
  return new Map()
}

async function moveAll(runtime: Runtime, ids: string[], plan: string): Promise<Refusals> {
  const refusals: Refusals = new Map()
  for (const id of ids) {
    try {
      await moveToPlan(runtime, id, plan)
    } catch (error) {
      // Any other error is D1's, and the page is then tried again.
      if (!isHttpError(error) && !(error instanceof Refusal)) throw error
      refusals.set(id, error.message)
    }
  }
  return refusals
}
