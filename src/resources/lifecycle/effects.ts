// What follows from a move, worked out from the difference between its two states. Pure.

import { noEarlierThanOpen } from '../../model/billing-calendar.ts'
import { awaitsAcceptance, isUnanswered, PLAN_REQUESTERS } from '../../model/record.ts'
import { phaseOf, visiblePhaseOf } from '../phase.ts'
import type { Move } from './events.ts'
import { timelineOf } from './timeline.ts'
import type { View } from './view.ts'
import { viewOf } from './view.ts'

export interface Effects {
  billingEndsAt?: number
  /** A period that runs already goes on, unless it is for another plan, name or number of regions. */
  billingStartsAt?: number
  /** Its usage is collected from now on, with no period to give its organization an account. */
  isOnlyMetered: boolean
  webhook?: 'announcement' | 'firstReady' | 'update' | 'deletion'
  notice?: 'failed' | 'suspended' | 'deleted' | 'all-clear'
  /** The plan that the operator chose has begun to run. */
  hasBeenMoved: boolean
  timeline: string[]
  /** The resource needs a reconcile. With `afresh`, the backend has a new task, so its tries and its deadline start again. */
  wakes?: 'now' | 'afresh'
  /** Isolates must forget its row, and the trigger that tells them will not fire. */
  isCacheStale: boolean
  /** `begun`: Fly has it from now on. `withdrawn`: it ends as if it had never been. */
  milestone?: 'begun' | 'restored' | 'deleted' | 'withdrawn' | 'destroyed'
}

export type MoveWithEffects = Move & Effects

export function effectsOf(move: Move): Effects {
  const [was, is] = [viewOf(move.before), viewOf(move.after)]
  const milestone = milestoneOf(move, was, is)
  const hasNewKey = is.billedAs !== undefined && is.billedAs.generation !== was.billedAs?.generation
  return {
    billingEndsAt: was.billedAs && !is.billedAs ? billingEndOf(move) : undefined,
    billingStartsAt: hasNewKey ? billingStartOf(move) : undefined,
    isOnlyMetered: is.isMetered && !was.isMetered && !is.billedAs,
    webhook: webhookOf(move, was, is, milestone),
    notice: milestone ? noticeOfKeeping(move, was) : noticeOf(was, is),
    hasBeenMoved: is.forCustomer !== undefined && runsOperatorsPlan(move),
    timeline: timelineOf(move),
    wakes: wakeOf(move, was, is),
    isCacheStale: hasUntrackedChange(move),
    milestone,
  }
}

function milestoneOf({ before, after }: Move, was: View, is: View): Effects['milestone'] {
  if (is.forFly && !was.forFly) return before && !isUnanswered(before) ? 'restored' : 'begun'
  if (was.forFly && !is.forFly) return isUnanswered(after) ? 'withdrawn' : 'deleted'
  if (after.status === 'deleted' && before?.status !== 'deleted') return 'destroyed'
}

/** A hold stops the charges from the first report, because a day that closes meanwhile could not be changed later. */
const billingEndOf = ({ after, at }: Move): number =>
  after.holdReason === undefined ? at : noEarlierThanOpen(after.goneAt ?? at, at)

function billingStartOf({ before, after, event, at }: Move): number {
  const { billFrom = 0, origin, acknowledgedAt = 0 } = after
  if (event.type === 'imported') return billFrom

  // Time that should have been billed is billed after all, as far as its days are still open.
  const heldSince = before?.holdReason === undefined ? undefined : before.goneAt
  const unbilledSince = event.type === 'billingRestored' ? after.readyAt : heldSince
  const since = unbilledSince === undefined ? at : noEarlierThanOpen(unbilledSince, at)
  const mayHaveBeenUnknown = origin === 'announced' || event.type === 'billingRestored'
  return Math.max(since, billFrom, mayHaveBeenUnknown ? acknowledgedAt : 0)
}

function webhookOf(
  { before, after }: Move,
  was: View,
  is: View,
  milestone: Effects['milestone'],
): Effects['webhook'] {
  if (milestone === 'deleted') return 'deletion'
  if (milestone === 'begun' || milestone === 'restored')
    return awaitsAcceptance(after) ? 'announcement' : undefined
  if (milestone || !before || is.forFly === was.forFly) return undefined
  // Fly hears of a change that was asked for once there is a result.
  if (after.status === 'pending' && after.generation > before.generation) return undefined
  return before.readyAt === undefined && after.status === 'ready' ? 'firstReady' : 'update'
}

const runsOperatorsPlan = ({ before, after }: Move): boolean =>
  before?.planRequested === PLAN_REQUESTERS.operator &&
  before.runningPlan !== before.plan &&
  after.runningPlan === before.plan

const noticeOfKeeping = ({ after }: Move, was: View): Effects['notice'] =>
  was.forCustomer && after.status === 'kept' ? 'deleted' : undefined

/** One goes out each time that a resource fails, is suspended or recovers. A new message for the same failure sends none. */
function noticeOf({ forCustomer: was }: View, { forCustomer: is }: View): Effects['notice'] {
  if (!is) return undefined
  if (is.isSuspended && !was?.isSuspended) return 'suspended'
  if (is.condition === was?.condition) return undefined
  if (is.condition === 'failed' && was?.condition !== 'suspended') return 'failed'
  // The outbox drops an all-clear that follows no warning.
  if (is.condition === 'working') return 'all-clear'
}

function wakeOf({ before, after }: Move, was: View, is: View): Effects['wakes'] {
  if (!before) return undefined
  if (is.forFly && !was.forFly) return 'afresh'
  const awaitsBackend = after.generation > before.generation && after.generation !== after.runningGeneration
  const isNewlyHeld = after.holdReason !== undefined && before.holdReason === undefined
  // A request that only repeats what is wanted must not put off the deadline.
  const isRepeat =
    is.forFly && is.forFly === was.forFly && after.operatorSuspension === before.operatorSuspension
  if (awaitsBackend && !isNewlyHeld) return isRepeat ? 'now' : 'afresh'

  const hasNewRotation = after.rotation !== undefined && after.rotation !== before.rotation
  const hasUnreadUsage = is.isMetered && !was.isMetered && before.readyAt !== undefined
  return hasNewRotation || hasUnreadUsage ? 'now' : undefined
}

/** The trigger `resource_changed` watches three columns, and a phase may depend on others. */
function hasUntrackedChange({ before, after }: Move): boolean {
  if (before?.readyAt === undefined) return false
  const hasNewPhase = [phaseOf, visiblePhaseOf].some((of) => of(before).name !== of(after).name)
  return (
    hasNewPhase &&
    (['generation', 'status', 'suspension'] as const).every((field) => before[field] === after[field])
  )
}
