// Every state that a resource can be in. docs/background/architecture.md draws the moves between them.
//
// The row stores only five statuses, which is what Fly and earlier releases understand. Code that has to tell
// states apart switches on a Phase, so that the compiler lists each place that a new one must be handled.

import type { ResourceRecord } from '../model/record.ts'
import { isUnanswered, POST_PREFIX } from '../model/record.ts'

/** No POST for the resource has been answered with 200, so Fly does not know of it and may send its id again. */
export type UnansweredPhase = { stage: 'unanswered' } & (
  | { name: 'creating'; leaseUntil: number }
  /** The POST failed, and `destroy` is removing whatever it made. `refusal` is the backend's reason for the failure. */
  | { name: 'rollingBack'; busyUntil: number; refusal?: string }
  | { name: 'rolledBack' }
)

/** Fly has the resource. `message` is the error, and `reason` the cause of a suspension, as the customer reads them. */
export type ServicePhase = { stage: 'live' } & (
  | { name: 'provisioning' }
  | { name: 'provisionFailed'; message: string }
  | { name: 'ready'; isSleeping: boolean }
  | { name: 'updating' }
  | { name: 'updateFailed'; message: string }
  /** Nothing was asked for, but the backend has found something to put right. */
  | { name: 'repairing' }
  | { name: 'failed'; message: string }
  | { name: 'suspended'; reason: string }
  | { name: 'updatingWhileSuspended'; reason: string }
  | { name: 'failedWhileSuspended'; reason: string; message: string }
)

/** `converge` has reported the resource gone. To Fly and the customer, it is still in the phase `beneath`. */
export type DoubtedPhase = { stage: 'live'; goneAt: number; beneath: ServicePhase } & (
  | { name: 'verifyingDeletion' }
  /** The report is believed, and the deletion goes ahead at `until` unless more follow. */
  | { name: 'deletionWaiting'; until: number }
  | { name: 'deletionHeld'; reason: string }
)

/** The resource is deleted, and its id can never be ordered again. Only one that is `kept` can be restored. */
export type EndedPhase = { stage: 'ended' } & (
  | { name: 'kept'; until: number }
  | { name: 'collectingLastUsage' }
  | { name: 'destroying' }
  | { name: 'deleted' }
)

export type Phase = UnansweredPhase | ServicePhase | DoubtedPhase | EndedPhase

export function phaseOf(record: ResourceRecord): Phase {
  if (record.deletedAt === undefined) return livePhaseOf(record)
  return isUnanswered(record) ? unansweredPhaseOf(record) : endedPhaseOf(record)
}

/** The phase as Fly and the customer know it, which a doubted deletion does not change. */
export function visiblePhaseOf(record: ResourceRecord): Exclude<Phase, DoubtedPhase> {
  const phase = phaseOf(record)
  return 'beneath' in phase ? phase.beneath : phase
}

function unansweredPhaseOf(record: ResourceRecord): UnansweredPhase {
  const stage = 'unanswered'
  const { status, leaseId, leaseUntil = 0, recheckAt = 0, errorMessage } = record
  if (status === 'deleted') return { stage, name: 'rolledBack' }
  if (leaseId?.startsWith(POST_PREFIX)) return { stage, name: 'creating', leaseUntil }
  // A `destroy` that has begun and not yet succeeded may have asked for a deletion that is still under way.
  // One whose invocation died may still act too, until the reconcile that checks on it.
  const isDestroying = leaseId !== undefined || record.attempts > 0
  const busyUntil = isDestroying ? Infinity : recheckAt
  return { stage, name: 'rollingBack', busyUntil, refusal: errorMessage }
}

function livePhaseOf(record: ResourceRecord): ServicePhase | DoubtedPhase {
  const { goneAt, holdReason: reason, waitsUntil: until } = record
  const beneath = servicePhaseOf(record)
  if (goneAt === undefined) return beneath
  const doubted = { stage: 'live', goneAt, beneath } as const
  if (reason === undefined) return { ...doubted, name: 'verifyingDeletion' }
  return until === undefined
    ? { ...doubted, name: 'deletionHeld', reason }
    : { ...doubted, name: 'deletionWaiting', until }
}

/** For a row that is known not to be deleted. */
export function servicePhaseOf(record: ResourceRecord): ServicePhase {
  const stage = 'live'
  const { status, suspension: reason, errorMessage: message = '' } = record
  const hasFailed = status === 'error'
  if (reason !== undefined) {
    if (!hasFailed) return { stage, name: 'updatingWhileSuspended', reason }
    // A suspension stores its reason as the error too, so any other message is from a later failure.
    if (message !== reason) return { stage, name: 'failedWhileSuspended', reason, message }
    return { stage, name: 'suspended', reason }
  }
  if (status === 'ready') return { stage, name: 'ready', isSleeping: Boolean(record.isSleeping) }
  if (record.readyAt === undefined) {
    return hasFailed ? { stage, name: 'provisionFailed', message } : { stage, name: 'provisioning' }
  }
  if (record.runningGeneration !== record.generation) {
    return hasFailed ? { stage, name: 'updateFailed', message } : { stage, name: 'updating' }
  }
  return hasFailed ? { stage, name: 'failed', message } : { stage, name: 'repairing' }
}

function endedPhaseOf({
  status,
  readyAt,
  usageClosed,
  unbilledSince,
  keptUntil = 0,
}: ResourceRecord): EndedPhase {
  const stage = 'ended'
  if (status === 'deleted') return { stage, name: 'deleted' }
  if (status === 'kept') return { stage, name: 'kept', until: keptUntil }
  const mayHaveUsage = readyAt !== undefined && !usageClosed && unbilledSince === undefined
  return { stage, name: mayHaveUsage ? 'collectingLastUsage' : 'destroying' }
}

/** Whether an admin or the operator may ask the backend to try again. */
export function canRetry(record: ResourceRecord): boolean {
  const phase = visiblePhaseOf(record)
  if (phase.stage !== 'live') return false
  switch (phase.name) {
    case 'provisionFailed':
    case 'updateFailed':
    case 'failed':
    case 'suspended':
    case 'failedWhileSuspended':
      return true
    case 'provisioning':
    case 'ready':
    case 'updating':
    case 'repairing':
    case 'updatingWhileSuspended':
      return false
  }
}
