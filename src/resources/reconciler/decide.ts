// The state machine: from a claimed row and a step's result to the next status and the next look. No I/O.

import { backoff, DAY, MINUTE, SECOND } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { isUnanswered } from '../../model/record.ts'
import { LONGEST_STEP, type Progress } from './reconcile-sql.ts'
import type { StepResult } from './step.ts'
import { COLLECTION_INTERVAL } from './usage-step.ts'

const ROTATION_RETRY = MINUTE
const LONGEST_WAIT = 365 * DAY
const LONGEST_BACKOFF = 15 * MINUTE
const LONGEST_BACKOFF_WHILE_PENDING = 30 * SECOND

const DEADLINE_MESSAGE =
  'The extension took too long to become ready. Retry it from its dashboard, and contact support if it fails again.'

export interface Look {
  record: ResourceRecord
  result: StepResult
  startedAt: number
  now: number
  /** How long a resource may stay pending. */
  deadline: number
  /** The backend's `usageIntervalSeconds`. */
  usageInterval?: number
}

export interface Decision extends Progress {
  dueAt?: number
  recheckAt?: number
}

/** A status, and how long it may rest before the next look. With no `wait`, it rests until something happens. */
type Next = Progress & { wait?: number }

export function decide(look: Look): Decision {
  const recheckAt = recheckOf(look)
  const { wait, ...progress } = progressOf(look, recheckAt)

  const askedAt = wait === undefined ? undefined : look.now + wait
  const isLive = look.record.deletedAt === undefined
  const looks = [askedAt, recheckAt, ...(isLive ? routineReconciles(look) : [])].filter(
    (at) => at !== undefined,
  )
  return { ...progress, recheckAt, dueAt: looks.length > 0 ? Math.round(Math.min(...looks)) : undefined }
}

/** A step that we stopped waiting for may still act, so the resource is looked at again once it cannot. */
function recheckOf({ record, result, startedAt, now }: Look): number | undefined {
  if (result.status === 'abandoned') return now + LONGEST_STEP
  const isStillToCome = record.recheckAt !== undefined && record.recheckAt > startedAt
  return isStillToCome ? record.recheckAt : undefined
}

/** The looks that a live resource needs whatever its status: for usage, a rotation, and an overlap's end. */
function routineReconciles({ record, result, startedAt, now, usageInterval }: Look): (number | undefined)[] {
  const isMetered = (record.meteredUntil ?? 0) > startedAt || result.missedUsage
  const hasServed = record.readyAt !== undefined || result.status === 'ready'
  return [
    isMetered ? now + COLLECTION_INTERVAL : undefined,
    hasServed && usageInterval ? now + usageInterval * SECOND : undefined,
    result.missedRotation ? now + ROTATION_RETRY : undefined,
    result.overlapEndsAt,
  ]
}

function progressOf(look: Look, recheckAt: number | undefined): Next {
  const { record, result } = look
  switch (result.status) {
    case 'destroyed':
      return destroyed(look, recheckAt)
    case 'gone':
      return { status: 'deleting', attempts: 0, wait: 0 }
    case 'ready':
      return { status: 'ready', attempts: 0, wait: askedWait(result) }
    case 'error':
    case 'suspended':
      return { status: 'error', errorMessage: result.message, attempts: 0, wait: askedWait(result) }
    case 'pending':
      return record.status === 'error'
        ? failed(look, askedWait(result))
        : stillPending(look, askedWait(result))
    case 'interrupted':
    case 'blocked':
    case 'abandoned':
      return nothingLearnt(look, askedWait(result))
  }
}

/** It is destroyed once more if a lost step, or the `create` of a POST that failed, may yet make something. */
function destroyed({ record, startedAt, now }: Look, recheckAt: number | undefined): Next {
  const createEndsBy = isUnanswered(record) ? record.createdAt + LONGEST_STEP : 0
  if (startedAt < createEndsBy) return { status: 'deleting', attempts: 0, wait: createEndsBy - now }
  return { status: recheckAt === undefined ? 'deleted' : 'deleting', attempts: 0 }
}

/** Only the backend's own word changes a status. A failure to look leaves it as it is. */
function nothingLearnt(look: Look, asked: number | undefined): Next {
  const { status, attempts } = look.record
  if (status === 'error') return failed(look, asked)
  if (status === 'pending') return stillPending(look, asked)
  return { status, attempts, wait: asked ?? backoff(attempts, SECOND, LONGEST_BACKOFF) }
}

function stillPending(look: Look, asked: number | undefined): Next {
  const { record, result, now, deadline } = look
  const { attempts } = record
  // A fault of the operator's starts the deadline afresh.
  const tryingSince = result.status === 'blocked' ? undefined : record.tryingSince
  const untilDeadline = tryingSince === undefined ? Infinity : tryingSince + deadline - now
  if (untilDeadline <= 0) return failed(look, asked)

  const wait = asked ?? backoff(attempts, SECOND, LONGEST_BACKOFF_WHILE_PENDING)
  return { status: 'pending', attempts, tryingSince, wait: Math.min(wait, untilDeadline) }
}

/** One that has served, or is only suspended, may yet recover. Any other waits for a retry, an event or deletion. */
function failed({ record }: Look, asked = 0): Next {
  const { attempts, errorMessage = DEADLINE_MESSAGE, readyAt, suspension } = record
  const mayRecover = readyAt !== undefined || suspension !== undefined
  // No deadline ends this, so a backend that keeps asking for a short wait is slowed down.
  const wait = mayRecover ? Math.max(asked, backoff(attempts, SECOND, LONGEST_BACKOFF)) : undefined
  return { status: 'error', errorMessage, attempts, wait }
}

/** A wait that is not a number, as from a misread Retry-After, counts as none asked for. */
function askedWait({ lookAgainInSeconds = Number.NaN }: { lookAgainInSeconds?: number }): number | undefined {
  return lookAgainInSeconds >= 0 ? Math.min(lookAgainInSeconds * SECOND, LONGEST_WAIT) : undefined
}
