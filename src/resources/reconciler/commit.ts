// Stores the result of a reconcile, releases the lease, and enqueues whatever follows.

import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import type { NewNotice } from '../../model/notice.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { findUntriedNotices, insertNotice } from '../../outbox/notices/notice-sql.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { recordError, recordRecovery } from '../errors/error-sql.ts'
import { sealMemo } from '../open-resource.ts'
import { requireGeneration } from '../resource-sql.ts'
import type { Attempt, Decision } from './decide.ts'
import { findNextReconcile, releaseResource, replaceMachines, requireLease } from './reconcile-sql.ts'

export interface Effects {
  statements: Statement<unknown>[]
  /** The statements include a webhook. */
  isAnnounced: boolean
  notice?: NewNotice
  /** Other resources that the statements make due. */
  wokenIds?: string[]
}

export async function commit(
  runtime: Runtime,
  attempt: Attempt,
  decision: Decision,
  { statements, isAnnounced, notice, wokenIds = [] }: Effects,
): Promise<void> {
  const { log } = runtime
  const { record, result } = attempt
  const { id } = record

  // The memo, the Machines and an error are kept even if the resource has changed meanwhile, since they stay true.
  const sealedMemo = await sealMemo(runtime, id, 'memo' in result ? result.memo : undefined)
  const machineIds = 'machineIds' in result ? result.machineIds : undefined
  const isFound = result.status === 'ready' || result.status === 'suspended'
  const release = [
    releaseResource(id, { ...decision, sealedMemo, foundAt: isFound ? attempt.startedAt : undefined }),
    ...(machineIds ? replaceMachines(id, machineIds, attempt.now) : []),
    ...errorStatements(attempt, decision),
  ]

  const recorded = await writeUnderLease(
    runtime,
    record,
    [...release, requireGeneration(record), ...statements],
    notice,
  )
  const released = recorded ?? (await writeUnderLease(runtime, record, release))
  if (!released) log.warn('lease lost during a step')
  if (released?.dueAt !== undefined) enqueue(runtime, 'resource', id, released.dueAt)
  if (!recorded) return

  if (isAnnounced) {
    runtime.rows.invalidate()
    enqueue(runtime, 'webhook', id)
  }
  if (recorded.noticeId) enqueue(runtime, 'notice', recorded.noticeId)
  for (const wokenId of wokenIds) enqueue(runtime, 'resource', wokenId)
  if (decision.status !== record.status) {
    log[decision.status === 'error' ? 'warn' : 'info']('status changed', { status: decision.status })
  }
}

function errorStatements({ record: { id }, result, now }: Attempt, { dueAt }: Decision): Statement[] {
  if (result.error) return [recordError(id, 'step', result.error, now, dueAt)]
  // A step that was only postponed has shown neither a failure nor a recovery.
  return result.status === 'interrupted' ? [] : [recordRecovery(id, 'step')]
}

/** Returns when the resource is next due and whether the notice was stored, or undefined if a guard rolled the batch back. */
async function writeUnderLease(
  { db }: Runtime,
  record: ResourceRecord,
  statements: Statement<unknown>[],
  notice?: NewNotice,
): Promise<{ dueAt?: number; noticeId?: string } | undefined> {
  try {
    const { stored, next } = await db.batch(
      requireLease(record),
      ...statements,
      notice && insertNotice(notice, Date.now()),
      {
        stored: firstRow(notice && findUntriedNotices([notice])),
        next: firstRow(findNextReconcile(record.id)),
      },
    )
    return { dueAt: next?.dueAt, noticeId: stored?.id }
  } catch (error) {
    if (!violated(error, 'leaseIsHeld', 'resourceUnchanged')) throw error
  }
}
