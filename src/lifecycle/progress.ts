// The state machine: from a claimed row and a step's result to the next status and the next look. No I/O.

import { backoff, DAY, MINUTE, SECOND } from '../lib/time.ts'
import type { ResourceRecord } from '../model/record.ts'
import { LONGEST_STEP, type Progress } from '../store/leases.ts'
import type { StepResult } from './step.ts'
import { COLLECTION_INTERVAL } from './usage.ts'

const MAX_MESSAGE_LENGTH = 500
const LONGEST_WAIT = 365 * DAY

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

export function decide(look: Look): Decision {
  const { record, result, startedAt, now, usageInterval } = look
  const stillToRecheck =
    record.recheckAt !== undefined && record.recheckAt > startedAt ? record.recheckAt : undefined
  const recheckAt = result.status === 'abandoned' ? now + LONGEST_STEP : stillToRecheck
  const { wait, ...progress } = progressOf(look, recheckAt !== undefined)
  const isMetered = (record.meteredUntil ?? 0) > startedAt || result.missedUsage
  const hasServed = record.readyAt !== undefined || result.status === 'ready'
  const whileLive = [
    isMetered ? now + COLLECTION_INTERVAL : undefined,
    hasServed && usageInterval ? now + usageInterval * SECOND : undefined,
    result.overlapEndsAt,
  ]
  const looks = [
    wait === undefined ? undefined : now + wait,
    recheckAt,
    ...(record.deletedAt === undefined ? whileLive : []),
  ]
    .filter((time) => time !== undefined)
    .map(Math.round)
  return { ...progress, recheckAt, dueAt: looks.length > 0 ? Math.min(...looks) : undefined }
}

function progressOf(
  { record, result, now, deadline }: Look,
  mustRecheck: boolean,
): Progress & { wait?: number } {
  if (result.status === 'gone') return { status: mustRecheck ? 'deleting' : 'deleted', attempts: 0 }
  // A wait that is not a number, as from a misread Retry-After, is no wait at all.
  const { lookAgainInSeconds: seconds = Number.NaN } = result
  const asked = seconds >= 0 ? Math.min(seconds * SECOND, LONGEST_WAIT) : undefined
  if (result.status === 'ready') return { status: 'ready', attempts: 0, wait: asked }
  if (result.status === 'error') {
    return {
      status: 'error',
      errorMessage: result.message.slice(0, MAX_MESSAGE_LENGTH),
      attempts: 0,
      wait: asked,
    }
  }

  // Only the backend's own word takes a ready resource out of service: a failure to look does not.
  const status = result.status === 'pending' && record.status === 'ready' ? 'pending' : record.status
  const { attempts, errorMessage } = record
  const tryingSince = result.status === 'blocked' ? undefined : record.tryingSince
  const isLate = status === 'pending' && tryingSince !== undefined && now - tryingSince >= deadline
  if (isLate || status === 'error') {
    // One that has served may yet recover. One that never has waits for a retry, an event or deletion.
    const wait = record.readyAt === undefined ? undefined : backoff(attempts, SECOND, 15 * MINUTE)
    return { status: 'error', errorMessage: errorMessage ?? DEADLINE_MESSAGE, attempts, wait }
  }
  const longestWait = status === 'pending' ? 30 * SECOND : 15 * MINUTE
  const untilDeadline = tryingSince === undefined ? Infinity : tryingSince + deadline - now
  return {
    status,
    attempts,
    tryingSince,
    wait: Math.min(asked ?? backoff(attempts, SECOND, longestWait), untilDeadline),
  }
}
