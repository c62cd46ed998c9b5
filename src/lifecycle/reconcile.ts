// The one path that every resource takes: claim it, let the backend step, and record the result.
import type { Runtime } from '../runtime.ts'
import { recordActivity } from '../store/activity.ts'
import { recordPrices, startPeriod } from '../store/billing.ts'
import { type Statement, violated } from '../store/database.ts'
import {
  claimResource,
  eraseResource,
  recordProgress,
  recordRunning,
  releaseResource,
  replaceMachines,
  requireLease,
} from '../store/leases.ts'
import { type ResourceRecord, requireGeneration } from '../store/resources.ts'
import { placeOf } from '../store/sealed.ts'
import { queueWebhook } from '../store/webhooks.ts'
import { SECOND } from '../time.ts'
import { ring } from './doorbell.ts'
import { type Decision, decide } from './progress.ts'
import { type StepKind, type StepResult, takeStep } from './step.ts'

const DEFAULT_DEADLINE_SECONDS = 600
/** From then on, each further try is logged as an error. A pending resource has its deadline instead. */
const WORRYING_ATTEMPTS = 10

export async function reconcile(runtime: Runtime, id: string): Promise<void> {
  const record = await runtime.db.first(claimResource(id, Date.now()))
  if (record) await look(runtime, record, 'converge')
}

/** `record` must be freshly claimed. */
export async function look(outer: Runtime, record: ResourceRecord, kind: StepKind): Promise<void> {
  const { id } = record
  const runtime = { ...outer, log: outer.log.with({ resource_id: id }) }
  const { backend, db, log } = runtime
  const startedAt = Date.now()
  const deadline = (backend.deadlineSeconds ?? DEFAULT_DEADLINE_SECONDS) * SECOND

  if (record.attempts > WORRYING_ATTEMPTS && record.status !== 'pending') {
    log.error('resource keeps failing', { status: record.status, attempt: record.attempts })
  }

  // A step that kills its isolate records nothing, so its deadline has to be enforced before it runs.
  const isLate = startedAt - (record.tryingSince ?? startedAt) >= deadline
  const keepsCrashing = isLate && record.recheckAt !== undefined
  const result: StepResult = keepsCrashing ? { status: 'interrupted' } : await takeStep(runtime, record, kind)
  const now = Date.now()
  const decision = decide({
    record,
    result,
    startedAt,
    now,
    deadline,
    usageInterval: backend.usageIntervalSeconds,
  })

  // What the backend learnt holds even when what is wanted has changed meanwhile.
  const memo = 'memo' in result ? result.memo : undefined
  const machineIds = 'machineIds' in result ? result.machineIds : undefined
  const sealedMemo = memo === undefined ? undefined : await runtime.vault.seal(memo, placeOf('memo', id))
  const release = async (outcome: Statement[]): Promise<{ dueAt?: number } | undefined> => {
    try {
      const [, [released]] = await db.batch(
        requireLease(record),
        releaseResource(id, { ...decision, sealedMemo }),
        ...(machineIds ? replaceMachines(id, machineIds) : []),
        ...outcome,
      )
      return released
    } catch (error) {
      if (!violated(error, 'guard')) throw error
    }
  }

  const announcement = announce(runtime, record, decision, now)
  const outcome = [...settle(runtime, record, result, decision, now), ...announcement]
  const recorded = await release([requireGeneration(record), ...outcome])
  const released = recorded ?? (await release([]))
  if (!released) log.warn('lease lost during a step')
  if (released?.dueAt !== undefined) ring(runtime, 'resource', id, released.dueAt)
  if (recorded && announcement.length > 0) ring(runtime, 'webhook', id)
  if (recorded && decision.status !== record.status) {
    log[decision.status === 'error' ? 'warn' : 'info']('status changed', { status: decision.status })
  }
}

function settle(
  { backend }: Runtime,
  record: ResourceRecord,
  result: StepResult,
  decision: Decision,
  now: number,
): Statement[] {
  const { id } = record
  const statements = [recordProgress(id, decision)]
  if (result.status === 'ready' && record.runningGeneration !== record.generation) {
    // A plan is billed from when it runs, so an upgrade that fails costs nothing.
    statements.push(recordRunning(id, now), recordPrices(backend.plans, now), ...startPeriod(record, now))
  }
  if (decision.status === 'deleted') statements.push(eraseResource(id), ...replaceMachines(id, []))
  return statements
}

/** A change of status is stored in the same batch as its webhook, so neither happens without the other. */
function announce(
  { settings }: Runtime,
  record: ResourceRecord,
  decision: Decision,
  now: number,
): Statement[] {
  const { status, errorMessage } = decision
  if (record.deletedAt !== undefined || (status === record.status && errorMessage === record.errorMessage))
    return []
  const isFirstReady = status === 'ready' && record.readyAt === undefined
  const summary =
    { ready: 'Became ready', error: `Failed: ${errorMessage}` }[status as string] ?? 'Began a repair'
  return [
    queueWebhook(record.id, isFirstReady ? settings.FLY_READY_ACTION : 'resource.updated', now),
    recordActivity(record.id, { at: now, summary }),
  ]
}
