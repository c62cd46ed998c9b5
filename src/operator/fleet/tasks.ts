import type { Statement } from '../../db/statement.ts'
import { MINUTE } from '../../lib/time.ts'
import { OPERATOR } from '../../model/order.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { enqueue } from '../../queue.ts'
import { callOffMove, moveToPlan } from '../../resources/changes/move-plan.ts'
import { followOrganization } from '../../resources/changes/suspend.ts'
import type { RotationTerms } from '../../resources/credentials/rotate.ts'
import { rotateCredentials } from '../../resources/credentials/rotate.ts'
import { wakeResource } from '../../resources/resource-sql.ts'
import type { Runtime } from '../../runtime.ts'
import type { FleetTask } from './job-sql.ts'
import type { Result, StartedTarget } from './target-sql.ts'

// What each kind of job does to one resource, and how it tells what came of that.

/** A change counts as failed once its steps have been throwing for this long. */
const PATIENCE = 2 * MINUTE

export const rotationTerms = (reason: string, overlapHours: number): RotationTerms => ({
  reason,
  overlapHours,
  overlap: overlapHours > 0,
})

/** `alongWith` commits with the change. */
export async function startOn(
  runtime: Runtime,
  task: FleetTask,
  id: string,
  alongWith: Statement[],
): Promise<void> {
  switch (task.kind) {
    case 'refresh':
    case 'import':
      await runtime.db.batch(...alongWith, wakeResource(id, Date.now()))
      return enqueue(runtime, 'resource', id)
    case 'move-plan':
      return moveToPlan(runtime, id, task.to, { from: task.filter.plan, alongWith })
    case 'rotate':
      return rotateCredentials(
        runtime,
        id,
        { ...OPERATOR, alongWith },
        rotationTerms(task.reason, task.overlapHours),
      )
    case 'follow-organization':
      return followOrganization(runtime, id, alongWith)
  }
}

const DONE: Result = { outcome: 'done' }
const failed = (detail?: string): Result => ({ outcome: 'failed', detail })

/** Undefined while it is too early to tell. Pure. */
export function resultOf(task: FleetTask, target: StartedTarget, now: number): Result | undefined {
  if (task.kind === 'follow-organization') return DONE
  if (task.kind === 'refresh' || task.kind === 'import') return resultOfRefresh(target)
  if (task.kind === 'move-plan' && target.runningPlan === task.to) return DONE
  if (target.deletedAt !== undefined) return { outcome: 'skipped', detail: 'It has been deleted.' }
  const result = task.kind === 'move-plan' ? resultOfMove(task.to, target) : resultOfRotation(target)
  if (result) return result
  if (hasFailed(target)) return failed(target.errorMessage)
  if (target.goneAt !== undefined) return failed('The backend cannot find it.')
  const hasHadTime = now - (target.startedAt ?? 0) >= PATIENCE
  return hasHadTime && target.stepError !== undefined ? failed(target.stepError) : undefined
}

const hasFailed = ({ status, errorMessage, suspension }: ResourceRecord): boolean =>
  status === 'error' && errorMessage !== suspension

function resultOfRefresh(target: StartedTarget): Result | undefined {
  const { status, woken, leaseId, stepError, errorMessage } = target
  if (status === 'deleted') return DONE
  if (stepError !== undefined) return failed(stepError)
  if (woken || leaseId !== undefined) return undefined
  return hasFailed(target) ? failed(errorMessage) : DONE
}

function resultOfMove(to: string, { plan, suspension }: StartedTarget): Result | undefined {
  if (plan !== to) return { outcome: 'skipped', detail: `Its plan has been changed to ${plan}.` }
  if (suspension !== undefined) return { outcome: 'waiting', detail: 'It moves once it is resumed.' }
}

function resultOfRotation(target: StartedTarget): Result | undefined {
  if (target.rotation !== undefined) return undefined
  if (target.rotationError !== undefined) return failed(target.rotationError)
  return target.status === 'pending' || hasFailed(target) ? undefined : DONE
}

/** A move that the backend keeps throwing on is taken back, before its deadline would put the resource into `error`. */
export async function undoFailure(runtime: Runtime, task: FleetTask, target: StartedTarget): Promise<void> {
  const { readyGeneration, stepError } = target
  if (task.kind !== 'move-plan' || readyGeneration === undefined || stepError === undefined) return
  await callOffMove(runtime, target, readyGeneration + 1)
}
