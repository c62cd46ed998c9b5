// Writes what came of a look, lets go of the lease, and rings for whatever follows.

import { type Statement, violated } from '../../db/statement.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { sealMemo } from '../open-resource.ts'
import { requireGeneration } from '../resource-sql.ts'
import type { Decision, Look } from './decide.ts'
import { effectsOf } from './effects.ts'
import { findNextReconcile, releaseResource, replaceMachines, requireLease } from './reconcile-sql.ts'

export async function recordLook(runtime: Runtime, look: Look, decision: Decision): Promise<void> {
  const { db, log } = runtime
  const { record, result } = look
  const { id } = record

  // What the backend learnt holds even when what is wanted has changed meanwhile.
  const machineIds = 'machineIds' in result ? result.machineIds : undefined
  const sealedMemo = await sealMemo(runtime, id, 'memo' in result ? result.memo : undefined)

  const release = async (...outcome: Statement<unknown>[]): Promise<{ dueAt?: number } | undefined> => {
    try {
      const [, , [released]] = await db.batch(
        requireLease(record),
        releaseResource(id, { ...decision, sealedMemo }),
        findNextReconcile(id),
        ...(machineIds ? replaceMachines(id, machineIds) : []),
        ...outcome,
      )
      return released
    } catch (error) {
      if (!violated(error, 'guard')) throw error
    }
  }

  const { statements, isAnnounced, noticeId } = await effectsOf(runtime, look, decision)
  const recorded = await release(requireGeneration(record), ...statements)
  const released = recorded ?? (await release())

  if (!released) log.warn('lease lost during a step')
  if (released?.dueAt !== undefined) enqueue(runtime, 'resource', id, released.dueAt)
  if (recorded && isAnnounced) {
    runtime.rows.invalidate()
    enqueue(runtime, 'webhook', id)
  }
  if (recorded && noticeId) enqueue(runtime, 'notice', noticeId)
  if (recorded && decision.status !== record.status) {
    log[decision.status === 'error' ? 'warn' : 'info']('status changed', { status: decision.status })
  }
}
