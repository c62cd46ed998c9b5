// Checks what `converge` returned, and keeps only the parts that differ from what is stored.

import { fitsOptions, OPTIONS_RULE } from '../../lib/fields.ts'
import { isSameJson } from '../../lib/text.ts'
import { MINUTE, SECOND } from '../../lib/time.ts'
import type { Outcome } from '../../model/backend.ts'
import type { Plan } from '../../model/plan.ts'
import { findPlan } from '../../model/plan.ts'
import { awaitsPlanChange, type ResourceRecord } from '../../model/record.ts'
import { OperatorFault } from '../../model/signals.ts'
import { assertStrings } from '../credentials/issue.ts'
import { customerMessageOf } from '../customer-message.ts'
import type { OpenResource, Secrets } from '../open-resource.ts'
import { secretValuesOf } from '../open-resource.ts'

/** As an Outcome, but `config`, `options` and `plan` are there only if they have changed. */
export type CheckedOutcome = Exclude<Outcome, { status: 'ready' }> | Ready

/** `secrets` holds a new config or new options, with all else that is sealed beside them. */
type Ready = Extract<Outcome, { status: 'ready' }> & { secrets?: Secrets }

/** flyctl waits four minutes for a new extension to be `ready`, and gives up if it sees only `sleeping`. */
const AWAKE_AT_FIRST = 5 * MINUTE

const STATUS_RULE = 'converge must return the status ready, pending, error, suspended or gone'

export function checkOutcome(
  plans: Record<string, Plan>,
  opened: OpenResource,
  outcome: Outcome,
): CheckedOutcome {
  if (!outcome) throw new TypeError(STATUS_RULE)

  // While the operator has it suspended, a healthy resource stays suspended, and for the operator's reason.
  const { suspension } = opened.resource
  if (suspension !== undefined && (outcome.status === 'ready' || outcome.status === 'suspended')) {
    const { lookAgainInSeconds, memo, machineIds } = outcome
    return { status: 'suspended', message: suspension, lookAgainInSeconds, memo, machineIds }
  }

  switch (outcome.status) {
    case 'pending':
    case 'gone':
      return outcome
    case 'error':
    case 'suspended':
      return { ...outcome, message: customerMessageOf(outcome.message, secretValuesOf(opened.resource)) }
    case 'ready':
      return checkReadyOutcome(plans, opened, outcome)
    default:
      throw new TypeError(STATUS_RULE)
  }
}

function checkReadyOutcome(
  plans: Record<string, Plan>,
  { record, secrets }: OpenResource,
  {
    config,
    plan,
    options,
    isSleeping,
    lookAgainInSeconds,
    memo,
    machineIds,
  }: Extract<Outcome, { status: 'ready' }>,
): CheckedOutcome {
  const newPlan = plan && plan !== record.plan ? plan : undefined
  // The customer has asked for a plan since the backend chose this one, so the resource is not ready until it runs that.
  if (newPlan && awaitsPlanChange(record)) return { status: 'pending', memo, machineIds }
  if (newPlan && !findPlan(plans, newPlan)) {
    throw new OperatorFault(`converge reports the plan ${newPlan}, which is not declared`)
  }

  if (config) assertStrings(config)
  const newConfig = config && !isSameJson(config, secrets.config) ? config : undefined
  const newOptions = options && !isSameJson(options, secrets.options) ? options : undefined
  if (
    newOptions &&
    (typeof newOptions !== 'object' || Array.isArray(newOptions) || !fitsOptions(newOptions))
  ) {
    throw new OperatorFault(`the options that converge reports must be an object, and ${OPTIONS_RULE}`)
  }
  const newSecrets = {
    ...secrets,
    config: newConfig ?? secrets.config,
    options: newOptions ?? secrets.options,
  }
  const changes = {
    plan: newPlan,
    config: newConfig,
    options: newOptions,
    secrets: (newConfig ?? newOptions) && newSecrets,
  }
  return { status: 'ready', ...changes, ...sleepOf(record, isSleeping, lookAgainInSeconds), memo, machineIds }
}

/** An order that starts asleep is shown as ready, and is looked at again when it may be shown as it is. */
function sleepOf(
  { origin, readyAt = Date.now() }: ResourceRecord,
  isSleeping: boolean | undefined,
  lookAgainInSeconds: number | undefined,
): Pick<Ready, 'isSleeping' | 'lookAgainInSeconds'> {
  const secondsLeft = Math.ceil((readyAt + AWAKE_AT_FIRST - Date.now()) / SECOND)
  if (!isSleeping || origin !== undefined || secondsLeft <= 0) return { isSleeping, lookAgainInSeconds }
  const isAskedSooner = lookAgainInSeconds !== undefined && lookAgainInSeconds < secondsLeft
  return { isSleeping: false, lookAgainInSeconds: isAskedSooner ? lookAgainInSeconds : secondsLeft }
}
