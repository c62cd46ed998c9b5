// The moves between states: from a record and an event to the next record. Pure.

import type { Spec } from '../../model/backend.ts'
import type { ResourceRecord, Rotation, Status } from '../../model/record.ts'
import { awaitsPlanChange, overlapHoursOf, PLAN_REQUESTERS } from '../../model/record.ts'
import { phaseOf } from '../phase.ts'
import type { LifecycleEvent } from './events.ts'
import { viewOf } from './view.ts'

type Changes = Partial<ResourceRecord>

/** An event that does not apply to the record leaves it as it is. */
export function apply(before: ResourceRecord, event: LifecycleEvent, now: number): ResourceRecord {
  const after = { ...before, ...changesOf(before, event, now) }
  const startsBilling = viewOf(after).billedAs && !viewOf(before).billedAs
  const lacksPeriodKey = startsBilling && after.runningGeneration === before.runningGeneration
  return lacksPeriodKey ? { ...after, ...renumbered(after) } : after
}

/** A billing period is keyed by the running generation. Raising both gives a new key, and keeps the phase. */
const renumbered = ({ generation, runningGeneration = 0 }: ResourceRecord): Changes => ({
  generation: generation + 1,
  runningGeneration: runningGeneration + 1,
})

/** The backend has something new to do, and whatever a step that is under way finds is out of date. */
const requested = ({ generation }: ResourceRecord, status: Status = 'pending'): Changes => ({
  generation: generation + 1,
  status,
  errorMessage: undefined,
})

const ended = (before: ResourceRecord, now: number, keptFor = 0): Changes => ({
  ...requested(before, keptFor > 0 ? 'kept' : 'deleting'),
  deletedAt: now,
  keptUntil: keptFor > 0 ? now + keptFor : undefined,
  rotation: undefined,
})

const suspended = (reason: string): Changes => ({ status: 'error', errorMessage: reason, suspension: reason })

export const wantedOf = (spec: Omit<Spec, 'options'>): Pick<ResourceRecord, WantedField> => ({
  name: spec.name,
  plan: spec.plan,
  primaryRegion: spec.primaryRegion,
  readRegions: JSON.stringify(spec.readRegions),
  ipAddress: spec.ipAddress,
})

type WantedField = 'name' | 'plan' | 'primaryRegion' | 'readRegions' | 'ipAddress'

function changesOf(before: ResourceRecord, event: LifecycleEvent, now: number): Changes | undefined {
  const { generation } = before
  const isLive = before.deletedAt === undefined
  switch (event.type) {
    case 'changed':
      return {
        ...requested(before),
        ...wantedOf(event.spec),
        sealedSecrets: event.sealedSecrets ?? before.sealedSecrets,
        planRequested: event.planRequestedBy ? PLAN_REQUESTERS[event.planRequestedBy] : before.planRequested,
      }
    case 'planConfirmed':
      return { generation: generation + 1, planRequested: before.planRequested || PLAN_REQUESTERS.customer }
    case 'moveCalledOff':
      // The plan stays requested, so that the backend puts back whatever it had changed.
      return before.status === 'pending'
        ? { ...requested(before, 'ready'), plan: before.runningPlan ?? before.plan }
        : undefined
    case 'retried':
      return { ...requested(before), retries: before.retries + 1 }
    case 'suspendedByOperator':
      return {
        ...suspended(event.reason),
        operatorSuspension: event.reason,
        isSuspendedWithOrganization: Number(event.isWithOrganization ?? false),
        generation: generation + 1,
      }
    case 'resumedByOperator':
      // The suspension itself lasts until `converge` has restored access, and reports ready.
      return { ...requested(before), operatorSuspension: undefined, isSuspendedWithOrganization: 0 }
    case 'protectionSet':
      return isLive ? { isProtected: Number(event.isProtected) } : undefined
    case 'deleted':
      return isLive ? ended(before, now, event.keptFor) : undefined
    case 'restored':
      return phaseOf(before).name === 'kept' ? restored(before, now) : undefined
    case 'keepingEnded':
      return before.status === 'kept' ? { ...requested(before, 'deleting'), keptUntil: now } : undefined

    case 'rotationAsked':
      return isLive ? { rotation: JSON.stringify(withPending(before, event.rotation)) } : undefined
    case 'rotationAbandoned':
      return before.rotation === event.asked ? { rotation: undefined, rotationError: event.error } : undefined
    case 'credentialsReplaced':
      return {
        ...requested(before),
        sealedSecrets: event.sealedSecrets,
        rotation: undefined,
        rotationError: undefined,
        configChangedAt: event.isUnasked ? now : before.configChangedAt,
      }
    case 'oldCredentialsEnded':
      return { ...requested(before), sealedSecrets: event.sealedSecrets }
    case 'configConfirmed':
      return (before.configChangedAt ?? 0) <= event.changedAt ? { configChangedAt: undefined } : undefined

    case 'becameReady':
      return becameReady(before, event, now)
    case 'suspendedByBackend':
      return suspended(event.reason)
    case 'progressed':
      return { status: event.status, errorMessage: event.errorMessage }
    case 'reportedGone':
      return { goneAt: before.goneAt ?? now }
    case 'held':
      return phaseOf(before).name === 'deletionHeld' ? undefined : held(before, event.reason)
    case 'deletionPutOff':
      return before.holdReason === undefined
        ? held(before, 'It waits in case others follow.', event.until)
        : undefined
    case 'deletionBelieved':
      if (!isLive || phaseOf(before).name === 'deletionHeld') return undefined
      return { ...ended(before, now, event.keptFor), holdReason: undefined, waitsUntil: undefined }
    case 'found':
      return found(before)
    case 'destroyed':
      return {
        status: 'deleted',
        errorMessage: undefined,
        sealedSecrets: undefined,
        sealedMemo: undefined,
        ipAddress: undefined,
      }

    case 'acknowledged': {
      // A hold's time is billed if the resource is found again, but an orphan's time must not be.
      const goneAt = before.goneAt !== undefined && before.disownedAt !== undefined ? now : before.goneAt
      return isLive
        ? { acknowledgedAt: before.acknowledgedAt ?? now, disownedAt: undefined, goneAt }
        : undefined
    }
    case 'disowned':
      return isLive && before.acknowledgedAt === undefined
        ? { disownedAt: before.disownedAt ?? now }
        : undefined

    case 'creationRefused':
      return { errorMessage: event.refusal }
    case 'postWithdrawn':
      return withoutPost(before, event.postId, now)
    case 'writtenLate':
      if (isLive || before.status === 'kept') return undefined
      return {
        ...requested(before, 'deleting'),
        sealedSecrets: before.sealedSecrets ?? event.sealedSecrets,
        sealedMemo: before.sealedMemo ?? event.sealedMemo,
      }
    case 'billingRestored':
      return viewOf(before).billedAs && renumbered(before)
    default:
      return event satisfies never
  }
}

/** A rotation that is still pending lends the next one its reason, and its overlap if that is shorter. */
function withPending({ rotation }: ResourceRecord, asked: Rotation): Rotation {
  if (rotation === undefined) return asked
  const pending: Rotation = JSON.parse(rotation)
  const reason = asked.reason ?? pending.reason
  if (reason === undefined) return pending.overlap ? asked : pending
  const overlapHours = Math.min(overlapHoursOf(pending), overlapHoursOf(asked))
  return { ...asked, version: 2, reason, overlapHours, overlap: overlapHours > 0 }
}

/** A change that was made in the vendor's system is in effect already, so its generation is running at once. */
function becameReady(
  before: ResourceRecord,
  event: Extract<LifecycleEvent, { type: 'becameReady' }>,
  now: number,
): Changes {
  const { plan = before.plan, sealedSecrets = before.sealedSecrets } = event
  const hasChanged = plan !== before.plan || sealedSecrets !== before.sealedSecrets
  const generation = before.generation + (hasChanged ? 1 : 0)
  return {
    status: 'ready',
    errorMessage: undefined,
    suspension: undefined,
    readyAt: before.readyAt ?? now,
    isSleeping: Number(event.isSleeping),
    generation,
    runningGeneration: generation,
    plan,
    runningPlan: plan,
    planRequested: 0,
    sealedSecrets,
    configChangedAt: event.hasNewConfig ? now : before.configChangedAt,
  }
}

/** A new generation is set aside for the billing period that follows the hold. */
const held = (before: ResourceRecord, holdReason: string, waitsUntil?: number): Changes => ({
  holdReason,
  waitsUntil,
  generation: before.generation + (before.holdReason === undefined ? 1 : 0),
})

/** The generation that a hold set aside asked nothing of the backend, so it counts as running. */
function found({ holdReason, runningGeneration }: ResourceRecord): Changes {
  const takesGeneration = holdReason !== undefined && runningGeneration !== undefined
  return {
    goneAt: undefined,
    holdReason: undefined,
    waitsUntil: undefined,
    runningGeneration: takesGeneration ? runningGeneration + 1 : runningGeneration,
  }
}

/** It comes back as an announced import does: taken to be as it was, and unknown to Fly. */
function restored(before: ResourceRecord, now: number): Changes {
  const { readyAt, suspension, operatorSuspension, billFrom = 0 } = before
  const wasRunning = readyAt !== undefined && !awaitsPlanChange(before)
  const running = { status: 'ready', runningGeneration: before.generation + 1 } as const
  const reason = operatorSuspension ?? suspension
  return {
    ...requested(before),
    ...(wasRunning ? running : {}),
    ...(reason === undefined ? {} : suspended(reason)),
    ...{ deletedAt: undefined, keptUntil: undefined, postIds: undefined, usageClosed: 0 },
    ...{ goneAt: undefined, holdReason: undefined, waitsUntil: undefined, foundAt: undefined },
    ...{ origin: 'announced', acknowledgedAt: undefined, disownedAt: undefined },
    billFrom: Math.max(billFrom, now),
  }
}

/** Takes a POST off the list. If it was the last, the resource ends as if it had never been. */
function withoutPost(before: ResourceRecord, postId: string, now: number): Changes | undefined {
  const postIds: string[] = JSON.parse(before.postIds ?? '[]')
  if (!postIds.includes(postId)) return undefined
  const others = postIds.filter((id) => id !== postId)
  const endsResource = others.length === 0 && before.deletedAt === undefined
  return { postIds: JSON.stringify(others), ...(endsResource ? ended(before, now) : {}) }
}
