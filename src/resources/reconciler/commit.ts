// Stores the result of a reconcile, releases the lease, and enqueues whatever follows.

import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { enqueue, enqueueRoutine } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { recordError, recordRecovery } from '../errors/error-sql.ts'
import { replaceMachines } from '../events/event-sql.ts'
import { holdOthersWaiting } from '../lifecycle/record-sql.ts'
import { transition } from '../lifecycle/transition.ts'
import { sealMemo } from '../open-resource.ts'
import { wakeResource } from '../resource-sql.ts'
import type { Attempt, Decision } from './decide.ts'
import { findNextReconcile, releaseResource, requireLease } from './reconcile-sql.ts'
import { reportOf } from './report.ts'

export async function commit(runtime: Runtime, attempt: Attempt, decision: Decision): Promise<void> {
  const { log } = runtime
  const { record, result, now } = attempt
  const { id } = record
  const verdict = result.status === 'gone' ? result.verdict : undefined
  const witnessIds = verdict?.action === 'verify' ? verdict.witnessIds : []

  try {
    const { after, next } = await transition(runtime, record, {
      events: await reportOf(runtime, attempt, decision),
      generation: record.generation,
      statements: [
        requireLease(record),
        ...(await releaseStatements(runtime, attempt, decision)),
        verdict?.action === 'hold' && verdict.isPastLimit ? holdOthersWaiting(id, verdict.reason) : undefined,
        ...witnessIds.map((witnessId) => wakeResource(witnessId, now)),
      ],
      reads: { next: firstRow(findNextReconcile(id)) },
    })
    if (next?.dueAt !== undefined) enqueueNextStep(runtime, after, next.dueAt)
    for (const witnessId of witnessIds) enqueue(runtime, 'resource', witnessId)
    if (after.status === decision.status && after.status !== record.status) {
      log[after.status === 'error' ? 'warn' : 'info']('status changed', { status: after.status })
    }
  } catch (error) {
    if (!violated(error, 'leaseIsHeld')) throw error
    log.warn('lease lost during a step')
  }
}

/** A step that is due at once was asked for during this one, perhaps by a customer who is waiting. */
function enqueueNextStep(runtime: Runtime, { id, status }: ResourceRecord, dueAt: number): void {
  const isAwaited = status === 'pending' || status === 'deleting' || dueAt <= Date.now()
  if (isAwaited) enqueue(runtime, 'resource', id, dueAt)
  else enqueueRoutine(runtime, id, dueAt)
}

/** The memo, the Machines and an error are kept even if the resource has changed meanwhile, since they stay true. */
async function releaseStatements(
  runtime: Runtime,
  attempt: Attempt,
  decision: Decision,
): Promise<Statement[]> {
  const { record, result, startedAt, now } = attempt
  const sealedMemo = await sealMemo(runtime, record.id, 'memo' in result ? result.memo : undefined)
  const machineIds = 'machineIds' in result ? result.machineIds : undefined
  const foundAt = result.status === 'ready' || result.status === 'suspended' ? startedAt : undefined
  return [
    releaseResource(record, { ...decision, sealedMemo, foundAt }, now),
    ...(machineIds ? replaceMachines(record.id, machineIds, now) : []),
    ...errorStatements(attempt, decision),
  ]
}

function errorStatements({ record: { id }, result, now }: Attempt, { dueAt }: Decision): Statement[] {
  if (result.error) return [recordError(id, 'step', result.error, now, dueAt)]
  // A step that was only postponed has shown neither a failure nor a recovery.
  return result.status === 'interrupted' ? [] : [recordRecovery(id, 'step')]
}
