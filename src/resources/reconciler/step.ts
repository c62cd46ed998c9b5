// A step is one round of calls to the backend for one resource. Whatever happens in it becomes a StepResult.

import type { Logger } from '../../lib/log.ts'
import { SECOND, TimeoutError, withTimeout } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { CallContext, Outcome, Resource, Rollout } from '../../model/backend.ts'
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
import { readUsage, waitForLastUsage } from './usage-step.ts'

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
  | { status: 'destroyed' | 'keepingEnded' }
  /** Of a deleted resource whose data is kept. Once it `isSettled`, its access is cut and its last usage is read. */
  | ({ status: 'kept'; isSettled: boolean } & Omit<Outcome, 'status'>)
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

  const startedAt = Date.now()
  assertDeclared(runtime, resource)
  const rotation = await carryOutRotation(runtime, opened, context, PREPARATION_TIMEOUT)
  // The next reconcile gives `converge` the new credentials.
  if (rotation.status === 'stored') return { status: 'interrupted', lookAgainInSeconds: 0 }

  const hasTimeForUsage = Date.now() - startedAt <= QUICK_FAILURE
  const { outcome, missedUsage } = await readAndConverge(runtime, opened, context, hasTimeForUsage)
  const missedRotation = rotation.status === 'failed'
  const error = missedRotation ? rotation.error : undefined
  return { ...checkOutcome(runtime.plans, opened, outcome), missedUsage, missedRotation, error }
}

function assertDeclared({ plans }: Runtime, { plan }: Resource): void {
  if (!findPlan(plans, plan))
    throw new OperatorFault(`the plan ${plan} is in use but not declared: restore it, marked retired`)
}

/**
 * Usage is read first, since `converge` may restart what counts it. It is stored afterwards, since a backend that
 * does not find the resource may have asked the wrong server. A failure to read it keeps no repair from running.
 */
async function readAndConverge(
  runtime: Runtime,
  opened: OpenResource,
  context: CallContext,
  hasTimeForUsage = true,
): Promise<{ outcome: Outcome; missedUsage: boolean }> {
  const { record, resource } = opened
  const storeUsage = hasTimeForUsage
    ? await readUsage(runtime, opened, context, PREPARATION_TIMEOUT)
    : undefined
  const rollout = (change: string): Rollout => rolloutOf(runtime, resource.id, change)
  let outcome: Outcome
  try {
    outcome = await mainCall('converge', record, (signal) =>
      runtime.backend.converge(resource, { ...context, signal, rollout }),
    )
  } catch (error) {
    if (record.goneAt === undefined) await storeUsage?.()
    throw error
  }
  return { outcome, missedUsage: outcome?.status !== 'gone' && !(await storeUsage?.()) }
}

async function cleanUp(runtime: Runtime, opened: OpenResource, context: CallContext): Promise<StepResult> {
  const { record, resource } = opened
  const mayBeCached = runtime.backend.routes !== undefined && record.readyAt !== undefined
  const wait = mayBeCached ? lastQuickWriteOf(record) - Date.now() : 0
  if (wait > 0) return { status: 'interrupted', lookAgainInSeconds: wait / SECOND }

  const phase = phaseOf(record)
  if (phase.name === 'kept')
    return Date.now() < phase.until ? keep(runtime, opened, context) : { status: 'keepingEnded' }

  // Usage that has been given up is still tried once before each `destroy`, since both may have failed in one outage.
  const storeUsage = await readUsage(runtime, opened, context, PREPARATION_TIMEOUT)
  if (!(await storeUsage()) && phase.name === 'collectingLastUsage') {
    const waitForUsage = await waitForLastUsage(runtime, record, context.log)
    if (waitForUsage > 0) return { status: 'interrupted', lookAgainInSeconds: waitForUsage / SECOND }
  }
  await mainCall('destroy', record, (signal) => runtime.backend.destroy(resource, { ...context, signal }))
  return { status: 'destroyed' }
}

/** The backend sees a suspended resource. Whatever it answers, the resource stays as it is for Fly and the customer. */
async function keep(runtime: Runtime, opened: OpenResource, context: CallContext): Promise<StepResult> {
  assertDeclared(runtime, opened.resource)
  const { outcome, missedUsage } = await readAndConverge(runtime, opened, context)
  const { status, lookAgainInSeconds, memo, machineIds } = checkOutcome(runtime.plans, opened, outcome)
  const isSettled = (status === 'suspended' || status === 'gone') && !missedUsage
  return {
    status: 'kept',
    isSettled,
    memo,
    machineIds,
    lookAgainInSeconds: missedUsage ? undefined : lookAgainInSeconds,
  }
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
