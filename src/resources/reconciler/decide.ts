// The state machine. From a claimed row and a step's result, it gives the next status and when to reconcile again.
// It does no I/O.

import { backoff, DAY, MINUTE, SECOND } from '../../lib/time.ts'
import type { ResourceRecord, Status } from '../../model/record.ts'
import type { Verdict } from '../holds/judge.ts'
import { phaseOf, visiblePhaseOf } from '../phase.ts'
import { nextReadingAt } from './reading-time.ts'
import { LONGEST_STEP } from './reconcile-sql.ts'
import type { StepResult } from './step.ts'
import { isOutcome } from './step.ts'
import { COLLECTION_INTERVAL } from './usage-step.ts'

const ROTATION_RETRY = MINUTE
const WAIT_FOR_WITNESSES = 2 * SECOND
const LONGEST_WAIT_WHILE_HELD = 30 * MINUTE
const LONGEST_WAIT = 365 * DAY
const LONGEST_BACKOFF = 15 * MINUTE
const LONGEST_BACKOFF_WHILE_PENDING = 30 * SECOND

const DEADLINE_MESSAGE =
  'The extension took too long to become ready. Retry it from its dashboard, and contact support if it fails again.'

/** A step's result, where a report of `gone` has been weighed against the evidence. */
export type JudgedResult =
  Exclude<StepResult, { status: 'gone' }> | (Extract<StepResult, { status: 'gone' }> & { verdict: Verdict })

/** One reconcile of one resource, after its step has run. */
export interface Attempt {
  /** The row as it was when the lease was taken. */
  record: ResourceRecord
  result: JudgedResult
  startedAt: number
  now: number
  /** How long a resource may stay pending. */
  deadline: number
  /** The backend's `usageIntervalSeconds`. */
  usageInterval?: number
}

interface Progress {
  status: Status
  errorMessage?: string
  attempts: number
  tryingSince?: number
}

export interface Decision extends Progress {
  dueAt?: number
  recheckAt?: number
}

/** A status, and the wait until the next reconcile. With no `wait`, the resource rests until something happens. */
type Next = Progress & { wait?: number }

export function decide(attempt: Attempt): Decision {
  const recheckAt = recheckOf(attempt)
  const { wait, ...progress } = progressOf(attempt, recheckAt)

  const askedAt = wait === undefined ? undefined : attempt.now + wait
  const phase = phaseOf(attempt.record)
  const routineTimes = phase.stage === 'live' ? routineReconciles(attempt) : []
  const keptUntil = phase.name === 'kept' ? phase.until : undefined
  const times = [askedAt, recheckAt, keptUntil, ...routineTimes].filter((at) => at !== undefined)
  return { ...progress, recheckAt, dueAt: times.length > 0 ? Math.round(Math.min(...times)) : undefined }
}

/** A step that we stopped waiting for may still act, so the resource is reconciled again once it no longer can. */
function recheckOf({ record, result, startedAt, now }: Attempt): number | undefined {
  if (result.status === 'abandoned') return now + LONGEST_STEP
  const isStillToCome = record.recheckAt !== undefined && record.recheckAt > startedAt
  return isStillToCome ? record.recheckAt : undefined
}

/** When a live resource is due whatever its status: for usage, a rotation, old credentials or a doubted deletion. */
function routineReconciles({
  record,
  result,
  startedAt,
  now,
  usageInterval,
}: Attempt): (number | undefined)[] {
  const isMetered = (record.meteredUntil ?? 0) > startedAt || result.missedUsage
  const hasServed = record.readyAt !== undefined || result.status === 'ready'
  return [
    isMetered ? now + COLLECTION_INTERVAL : undefined,
    hasServed && usageInterval ? nextReadingAt(record.id, now, usageInterval * SECOND) : undefined,
    result.missedRotation ? now + ROTATION_RETRY : undefined,
    result.overlapEndsAt,
    record.goneAt !== undefined && !isOutcome(result) ? now + LONGEST_WAIT_WHILE_HELD : undefined,
  ]
}

function progressOf(attempt: Attempt, recheckAt: number | undefined): Next {
  const { record, result } = attempt
  switch (result.status) {
    case 'destroyed':
      return destroyed(attempt, recheckAt)
    case 'kept':
      return result.isSettled ? { status: 'kept', attempts: 0 } : unchanged(attempt, askedWait(result))
    case 'keepingEnded':
      return { status: 'deleting', attempts: 0, wait: 0 }
    case 'gone':
      return gone(attempt, result.verdict)
    case 'ready':
      return { status: 'ready', attempts: 0, wait: askedWait(result) }
    case 'error':
    case 'suspended':
      return { status: 'error', errorMessage: result.message, attempts: 0, wait: askedWait(result) }
    case 'pending':
      // From a ready resource, this begins a repair. A failed one stays failed until it is ready again.
      return record.status === 'ready'
        ? stillPending(attempt, askedWait(result))
        : unchanged(attempt, askedWait(result))
    case 'interrupted':
    case 'blocked':
    case 'abandoned':
      return unchanged(attempt, askedWait(result))
  }
}

function gone({ record, now }: Attempt, verdict: Verdict): Next {
  const { action } = verdict
  if (action === 'delete') return { status: 'deleting', attempts: 0, wait: 0 }
  const { status, errorMessage, goneAt = now } = record
  // A mistake is most often mended soon, so a new hold is checked more often than an old one.
  const waitWhileHeld = Math.min(Math.max((now - goneAt) / 4, MINUTE), LONGEST_WAIT_WHILE_HELD)
  const wait = action === 'wait' ? Math.min(waitWhileHeld, verdict.until - now) : waitWhileHeld
  return { status, errorMessage, attempts: 0, wait: action === 'verify' ? WAIT_FOR_WITNESSES : wait }
}

/** `destroy` runs once more if a lost step, or the `create` of a POST that failed, may yet make something. */
function destroyed({ record, startedAt, now }: Attempt, recheckAt: number | undefined): Next {
  const createEndsBy = phaseOf(record).stage === 'unanswered' ? record.createdAt + LONGEST_STEP : 0
  if (startedAt < createEndsBy) return { status: 'deleting', attempts: 0, wait: createEndsBy - now }
  return { status: recheckAt === undefined ? 'deleted' : 'deleting', attempts: 0 }
}

/** The step has settled nothing, so the resource stays in its phase, unless its deadline has passed. */
function unchanged(attempt: Attempt, asked: number | undefined): Next {
  const { record } = attempt
  const { status, attempts } = record
  switch (visiblePhaseOf(record).name) {
    case 'provisioning':
    case 'updating':
    case 'repairing':
    case 'updatingWhileSuspended':
      return stillPending(attempt, asked)
    case 'provisionFailed':
    case 'updateFailed':
    case 'failed':
    case 'suspended':
    case 'failedWhileSuspended':
      return failed(attempt, asked)
    case 'ready':
    case 'creating':
    case 'rollingBack':
    case 'rolledBack':
    case 'kept':
    case 'collectingLastUsage':
    case 'destroying':
    case 'deleted':
      return { status, attempts, wait: asked ?? backoff(attempts, SECOND, LONGEST_BACKOFF) }
  }
}

function stillPending(attempt: Attempt, asked: number | undefined): Next {
  const { record, result, now, deadline } = attempt
  const { attempts } = record
  // An OperatorFault is not the resource's doing, so its deadline starts afresh.
  const tryingSince = result.status === 'blocked' ? undefined : record.tryingSince
  const untilDeadline = tryingSince === undefined ? Infinity : tryingSince + deadline - now
  if (untilDeadline <= 0) return failed(attempt, asked)

  const wait = asked ?? backoff(attempts, SECOND, LONGEST_BACKOFF_WHILE_PENDING)
  return { status: 'pending', attempts, tryingSince, wait: Math.min(wait, untilDeadline) }
}

/** A resource that never came up waits for a retry, an event or its deletion. Any other may recover by itself. */
function failed({ record }: Attempt, asked = 0): Next {
  const { attempts, errorMessage = DEADLINE_MESSAGE } = record
  const { name } = visiblePhaseOf(record)
  const neverCameUp = name === 'provisioning' || name === 'provisionFailed'
  // No deadline ends these retries, so a backend that keeps asking for a short wait is slowed down.
  const wait = neverCameUp ? undefined : Math.max(asked, backoff(attempts, SECOND, LONGEST_BACKOFF))
  return { status: 'error', errorMessage, attempts, wait }
}

/** A wait that is not a number, as from a misread Retry-After, counts as none asked for. */
function askedWait({ lookAgainInSeconds = Number.NaN }: { lookAgainInSeconds?: number }): number | undefined {
  return lookAgainInSeconds >= 0 ? Math.min(lookAgainInSeconds * SECOND, LONGEST_WAIT) : undefined
}
