// A step is one round of calls to the backend for one resource. Whatever happens in it becomes a StepResult.

import { SECOND, TIMED_OUT, within } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { CoreContext } from '../../model/backend.ts'
import { isIssuing } from '../../model/backend.ts'
import { findPlan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { OperatorFault, RetryLater } from '../../model/signals.ts'
import type { Runtime } from '../../runtime.ts'
import { type OpenResource, openResource, secretValuesOf } from '../open-resource.ts'
import { phaseOf } from '../phase.ts'
import type { CheckedOutcome } from './outcome.ts'
import { checkOutcome } from './outcome.ts'
import { rolloutOf } from './rollout.ts'
import { carryOutRotation } from './rotation-step.ts'
import { collectLastUsage, tryToCollectUsage } from './usage-step.ts'

/** Well inside the lease, which also has to cover recording the result. */
export const STEP_TIMEOUT = 20 * SECOND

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
}

export async function runStep(
  runtime: Runtime,
  record: ResourceRecord,
  customer: Customer,
  kind: StepKind,
): Promise<StepResult> {
  let { log } = runtime
  const abort = new AbortController()
  try {
    const opened = await openResource(runtime, record).catch((error: Error) => {
      throw new OperatorFault(error.message)
    })
    log = log.with({}, secretValuesOf(opened.resource))
    const context = { env: runtime.env, log, signal: abort.signal, customer }
    const result = await within(STEP_TIMEOUT, callBackend(runtime, opened, kind, context))
    if (result !== TIMED_OUT) return { ...result, overlapEndsAt: opened.secrets.retiring[0]?.until }
    abort.abort()
    log.warn('step timed out', { attempt: record.attempts })
    return { status: 'abandoned' }
  } catch (error) {
    if (error instanceof OperatorFault) {
      log.error('step needs the operator', { reason: error.message })
      return { status: 'blocked' }
    }
    const isExpected = error instanceof RetryLater
    if (isExpected) log.info('step postponed', { reason: error.message })
    else log.warn('step failed', { attempt: record.attempts, error })
    return { status: 'interrupted', lookAgainInSeconds: isExpected ? error.seconds : undefined }
  }
}

async function callBackend(
  runtime: Runtime,
  opened: OpenResource,
  kind: StepKind,
  context: CoreContext,
): Promise<StepResult> {
  const { backend } = runtime
  const { resource } = opened
  if (kind === 'reserve') {
    if (!isIssuing(backend)) await backend.reserve?.(resource, context)
    return { status: 'interrupted', lookAgainInSeconds: 0 }
  }
  const phase = phaseOf(opened.record)
  if (phase.stage !== 'live') {
    if (phase.name === 'collectingLastUsage') await collectLastUsage(runtime, opened, context)
    context.signal.throwIfAborted()
    await backend.destroy(resource, context)
    return { status: 'destroyed' }
  }
  if (!findPlan(backend.plans, resource.plan)) {
    throw new OperatorFault(
      `the plan ${resource.plan} is in use but not declared: restore it, marked retired`,
    )
  }
  const rotation = await carryOutRotation(runtime, opened, context)
  // The next reconcile gives `converge` the new credentials.
  if (rotation === 'stored') return { status: 'interrupted', lookAgainInSeconds: 0 }

  // A service too broken to report its usage must still get its repair, or its new credentials.
  const missedUsage = !(await tryToCollectUsage(runtime, opened, context))
  context.signal.throwIfAborted()
  const outcome = await backend.converge(resource, {
    ...context,
    rollout: (change) => rolloutOf(runtime, resource.id, change),
  })
  return {
    ...checkOutcome(backend.plans, opened, outcome),
    missedUsage,
    missedRotation: rotation === 'failed',
  }
}
