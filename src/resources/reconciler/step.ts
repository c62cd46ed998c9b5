// A step is one round of calls to the backend for one resource. Whatever happens in it becomes a StepResult.

import type { Logger } from '../../lib/log.ts'
import { SECOND, TimeoutError, withTimeout } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { CallContext, Rollout } from '../../model/backend.ts'
import { isIssuing } from '../../model/backend.ts'
import { findPlan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { OperatorFault, RetryLater } from '../../model/signals.ts'
import type { Runtime } from '../../runtime.ts'
import { lastQuickWriteOf } from '../changes/late-writes.ts'
import { describeError } from '../errors/describe-error.ts'
import type { OpenResource } from '../open-resource.ts'
import { openResource, secretValuesOf } from '../open-resource.ts'
import { phaseOf } from '../phase.ts'
import type { CheckedOutcome } from './outcome.ts'
import { checkOutcome } from './outcome.ts'
import { rolloutOf } from './rollout.ts'
import { carryOutRotation } from './rotation-step.ts'
import { tryToCollectUsage, waitForLastUsage } from './usage-step.ts'

/** How long `converge` or `destroy` may take, however long the calls before it took. */
const MAIN_CALL_TIMEOUT = 20 * SECOND
/** How long `rotate` or `usage` may take. A step never spends this on both. */
const PREPARATION_TIMEOUT = 8 * SECOND
/** A `rotate` that fails within this long leaves time for `usage`. */
const QUICK_FAILURE = SECOND
export const LONGEST_CALLS = QUICK_FAILURE + PREPARATION_TIMEOUT + MAIN_CALL_TIMEOUT

/** A backend that asks to be retried this many times in a row counts as failing. */
const PATIENT_ATTEMPTS = 10

export type StepKind = 'reserve' | 'converge'

export type StepResult = (
  | CheckedOutcome
  | { status: 'destroyed' }
  /** The step gave no outcome. `blocked`: only the operator can help. `abandoned`: it timed out, and may still run. */
  | { status: 'interrupted' | 'blocked' | 'abandoned'; lookAgainInSeconds?: number }
) & {
  /** When the next set of retiring credentials ends, which the backend must then hear of. */
  overlapEndsAt?: number
  missedUsage?: boolean
  missedRotation?: boolean
  /** What went wrong, for the operator. */
  error?: string
}

/** Whether `converge` returned. */
export const isOutcome = ({ status }: StepResult): boolean =>
  ['ready', 'pending', 'error', 'suspended', 'gone'].includes(status)

export async function runStep(
  runtime: Runtime,
  record: ResourceRecord,
  customer: Customer,
  kind: StepKind,
): Promise<StepResult> {
  let { log } = runtime
  let secretValues: string[] = []
  try {
    const opened = await openResource(runtime, record).catch((error: Error) => {
      throw new OperatorFault(error.message)
    })
    secretValues = secretValuesOf(opened.resource)
    log = log.with({}, secretValues)
    const result = await callBackend(runtime, opened, kind, { env: runtime.env, log, customer })
    return { ...result, overlapEndsAt: opened.secrets.retiring[0]?.until }
  } catch (thrown) {
    return resultOfFailure(log, record, thrown, describeError(runtime, thrown, secretValues))
  }
}

function resultOfFailure(
  log: Logger,
  { attempts }: ResourceRecord,
  thrown: unknown,
  error: string,
): StepResult {
  if (thrown instanceof TimeoutError) {
    log.warn('step timed out', { attempt: attempts })
    return { status: 'abandoned', error }
  }
  if (thrown instanceof OperatorFault) {
    log.error('step needs the operator', { reason: thrown.message, error: thrown })
    return { status: 'blocked', error }
  }
  if (thrown instanceof RetryLater) {
    log.info('step postponed', { reason: thrown.message })
    const isFailing = attempts >= PATIENT_ATTEMPTS
    return { status: 'interrupted', lookAgainInSeconds: thrown.seconds, error: isFailing ? error : undefined }
  }
  log.warn('step failed', { attempt: attempts, error: thrown })
  return { status: 'interrupted', error }
}

async function callBackend(
  runtime: Runtime,
  opened: OpenResource,
  kind: StepKind,
  context: CallContext,
): Promise<StepResult> {
  const { backend } = runtime
  const { record, resource } = opened
  if (kind === 'reserve') {
    if (!isIssuing(backend))
      await mainCall('reserve', record, (signal) => backend.reserve?.(resource, { ...context, signal }))
    return { status: 'interrupted', lookAgainInSeconds: 0 }
  }
  if (phaseOf(record).stage !== 'live') return cleanUp(runtime, opened, context)
  if (!findPlan(runtime.plans, resource.plan)) {
    throw new OperatorFault(
      `the plan ${resource.plan} is in use but not declared: restore it, marked retired`,
    )
  }

  const startedAt = Date.now()
  const rotation = await carryOutRotation(runtime, opened, context, PREPARATION_TIMEOUT)
  // The next reconcile gives `converge` the new credentials.
  if (rotation.status === 'stored') return { status: 'interrupted', lookAgainInSeconds: 0 }

  // A service too broken to report its usage must still get its repair, or its new credentials.
  const hasTimeForUsage = Date.now() - startedAt <= QUICK_FAILURE
  const missedUsage =
    !hasTimeForUsage || !(await tryToCollectUsage(runtime, opened, context, PREPARATION_TIMEOUT))

  const rollout = (change: string): Rollout => rolloutOf(runtime, resource.id, change)
  const outcome = await mainCall('converge', record, (signal) =>
    backend.converge(resource, { ...context, signal, rollout }),
  )
  const missedRotation = rotation.status === 'failed'
  const error = missedRotation ? rotation.error : undefined
  return { ...checkOutcome(runtime.plans, opened, outcome), missedUsage, missedRotation, error }
}

async function cleanUp(runtime: Runtime, opened: OpenResource, context: CallContext): Promise<StepResult> {
  const { record, resource } = opened
  const mayBeCached = runtime.backend.routes !== undefined && record.readyAt !== undefined
  const wait = mayBeCached ? lastQuickWriteOf(record) - Date.now() : 0
  if (wait > 0) return { status: 'interrupted', lookAgainInSeconds: wait / SECOND }

  if (phaseOf(record).name === 'collectingLastUsage') {
    const isCollected = await tryToCollectUsage(runtime, opened, context, PREPARATION_TIMEOUT)
    const waitForUsage = isCollected ? 0 : await waitForLastUsage(runtime, record, context.log)
    if (waitForUsage > 0) return { status: 'interrupted', lookAgainInSeconds: waitForUsage / SECOND }
  }
  await mainCall('destroy', record, (signal) => runtime.backend.destroy(resource, { ...context, signal }))
  return { status: 'destroyed' }
}

/** Makes the call only if it fits into the lease, which a slow D1 may have used up. */
function mainCall<Result>(
  member: string,
  { leaseUntil = 0 }: ResourceRecord,
  call: (signal: AbortSignal) => Result | Promise<Result>,
): Promise<Result> {
  if (Date.now() + MAIN_CALL_TIMEOUT > leaseUntil) throw new RetryLater('too little of the lease is left', 0)
  return withTimeout(member, MAIN_CALL_TIMEOUT, call)
}
