// Writes what came of a look, lets go of the lease, and rings for whatever follows.
import { termsOf } from '../billing/terms.ts'
import type { Runtime } from '../runtime.ts'
import { recordActivity } from '../store/activity.ts'
import { recordPrices, startPeriod } from '../store/billing.ts'
import { type Statement, violated } from '../store/database.ts'
import {
  eraseResource,
  recordProgress,
  recordRunning,
  releaseResource,
  replaceMachines,
  requireLease,
} from '../store/leases.ts'
import { requireGeneration } from '../store/resources.ts'
import { placeOf } from '../store/sealed.ts'
import { queueWebhook } from '../store/webhooks.ts'
import { ring } from './doorbell.ts'
import type { Decision, Look } from './progress.ts'

export async function recordLook(runtime: Runtime, look: Look, decision: Decision): Promise<void> {
  const { db, log, vault } = runtime
  const { record, result } = look
  const { id } = record
  // What the backend learnt holds even when what is wanted has changed meanwhile.
  const memo = 'memo' in result ? result.memo : undefined
  const machineIds = 'machineIds' in result ? result.machineIds : undefined
  const sealedMemo = memo === undefined ? undefined : await vault.seal(memo, placeOf('memo', id))
  const release = async (...outcome: Statement[]): Promise<{ dueAt?: number } | undefined> => {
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

  const announcement = announce(runtime, look, decision)
  const recorded = await release(
    requireGeneration(record),
    ...settle(runtime, look, decision),
    ...announcement,
  )
  const released = recorded ?? (await release())
  if (!released) log.warn('lease lost during a step')
  if (released?.dueAt !== undefined) ring(runtime, 'resource', id, released.dueAt)
  if (recorded && announcement.length > 0) ring(runtime, 'webhook', id)
  if (recorded && decision.status !== record.status) {
    log[decision.status === 'error' ? 'warn' : 'info']('status changed', { status: decision.status })
  }
}

function settle({ backend }: Runtime, { record, result, now }: Look, decision: Decision): Statement[] {
  const { id } = record
  const statements = [recordProgress(id, decision)]
  if (result.status === 'ready' && record.runningGeneration !== record.generation) {
    // A plan is billed from when it runs, so an upgrade that fails costs nothing.
    statements.push(
      recordRunning(id, now),
      recordPrices(termsOf(backend.plans), now),
      ...startPeriod(record, now),
    )
  }
  if (decision.status === 'deleted') statements.push(eraseResource(id), ...replaceMachines(id, []))
  return statements
}

function summaryOf({ status, errorMessage }: Decision): string {
  if (status === 'error') return `Failed: ${errorMessage}`
  return status === 'ready' ? 'Became ready' : 'Began a repair'
}

/** A change of status is stored in the same batch as its webhook, so neither happens without the other. */
function announce({ settings }: Runtime, { record, now }: Look, decision: Decision): Statement[] {
  const isNews = decision.status !== record.status || decision.errorMessage !== record.errorMessage
  if (!isNews || record.deletedAt !== undefined) return []
  const isFirstReady = decision.status === 'ready' && record.readyAt === undefined
  return [
    queueWebhook(record.id, isFirstReady ? settings.FLY_READY_ACTION : 'resource.updated', now),
    recordActivity(record.id, { at: now, summary: summaryOf(decision) }),
  ]
}
