// Which image a resource runs. A new one is tried on a few resources before the rest get it.
import { MINUTE } from '../../lib/time.ts'
import type { Machine } from './api.ts'
import { type Deployment, primaryOf } from './deployment.ts'
import { healthOf, unchangedFor } from './health.ts'
import type { Software, Trial } from './memo.ts'
import { logErrorOnce } from './progress.ts'

/** An image that passes its checks and crashes moments later has not worked. */
export const PROVING_TIME = MINUTE
const LONGEST_TRIAL = 10 * MINUTE

export function softwareOf(machine: Machine | undefined): Software | undefined {
  const image = machine?.config?.metadata?.image
  return image ? { image, command: machine?.config?.init?.cmd ?? undefined } : undefined
}

const runningTrialOf = ({ memo: { trial } }: Deployment): Trial | undefined =>
  trial?.isGivenUp ? undefined : trial

/** Places are few, so they go to resources that can show a result. A repair comes first, unless it has failed. */
function canTry(deployment: Deployment): boolean {
  const primary = primaryOf(deployment)
  const state = primary && healthOf(primary).state
  const isUnreachable = primary !== undefined && !primary.config
  if (state === 'resting' || isUnreachable) return false
  return state === 'serving' || deployment.resource.status === 'error'
}

/** Starts a trial of the service's image, if it is new to this resource and a place is free. */
export async function considerNewImage(deployment: Deployment): Promise<void> {
  const { service, memo, machines, rollout } = deployment
  if (!memo.hasServed) return
  memo.proven ??= [primaryOf(deployment), ...machines].map(softwareOf).find(Boolean)
  if (memo.trial?.image !== service.image) memo.trial = undefined
  if (memo.trial || !memo.proven || memo.proven.image === service.image || !canTry(deployment)) return
  const mayStart = rollout ? await rollout.mayStart() : true
  if (mayStart) memo.trial = { image: service.image, startedAt: Date.now() }
}

/** While the service's image is held back, a Machine keeps what it runs, and a new one follows the primary. */
export function softwareFor(deployment: Deployment, machine: Machine | undefined): Software {
  const { image, command } = deployment.service
  const { hasServed, proven } = deployment.memo
  if (!hasServed || !proven || proven.image === image || runningTrialOf(deployment)) return { image, command }
  return softwareOf(machine) ?? softwareOf(primaryOf(deployment)) ?? proven
}

/** Returns false if no image is on trial. The resource keeps its place, so the image goes no further. */
export function giveUpImage(deployment: Deployment, reason: string): boolean {
  const trial = runningTrialOf(deployment)
  if (!trial) return false
  trial.isGivenUp = true
  logErrorOnce(deployment, 'Fly would not run the new image', trial.image, { image: trial.image, reason })
  return true
}

function imageWorks(deployment: Deployment): boolean {
  const { service, memo, machines } = deployment
  const primary = primaryOf(deployment)
  const works = (machine: Machine): boolean => {
    if (softwareOf(machine)?.image !== service.image) return false
    const { state } = healthOf(machine)
    if (state === 'resting') return machine !== primary
    return state === 'serving' && (!memo.trial || unchangedFor(machine) >= PROVING_TIME)
  }
  return primary !== undefined && machines.every(works)
}

export function isProving(deployment: Deployment): boolean {
  const trial = runningTrialOf(deployment)
  return trial !== undefined && Date.now() - trial.startedAt < LONGEST_TRIAL
}

/** Reports a new image's success to the rollout, or its failure to the operator. */
export async function reportImageResult(
  deployment: Deployment,
  primaryFailure: string | undefined,
): Promise<void> {
  const { service, memo, rollout } = deployment
  const { image } = service
  if (imageWorks(deployment)) {
    if (memo.proven && memo.proven.image !== image) await rollout?.succeeded()
    memo.proven = softwareOf(primaryOf(deployment))
    memo.trial = undefined
  } else if (runningTrialOf(deployment) && (primaryFailure || !isProving(deployment))) {
    const reason = primaryFailure ?? 'Not every Machine serves with it after ten minutes.'
    logErrorOnce(deployment, 'the new image has not worked', image, { image, reason })
  }
}
