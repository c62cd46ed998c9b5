// Chooses the image that a resource runs. A new image is tried on a few resources before the rest get it.
import { MINUTE } from '../../lib/time.ts'
import type { Machine } from './api.ts'
import { type Deployment, primaryOf } from './deployment.ts'
import { healthOf, unchangedFor } from './health.ts'
import type { Software, Trial } from './memo.ts'
import { logErrorOnce } from './progress.ts'

/** How long a Machine must serve with a new image, since an image can pass its checks and then crash. */
export const PROVING_TIME = MINUTE
const LONGEST_TRIAL = 10 * MINUTE

export function softwareOf(machine: Machine | undefined): Software | undefined {
  const image = machine?.config?.metadata?.image
  return image ? { image, command: machine?.config?.init?.cmd ?? undefined } : undefined
}

const runningTrialOf = ({ memo: { trial } }: Deployment): Trial | undefined =>
  trial?.isGivenUp ? undefined : trial

/**
 * Only a few resources may try an image at once, so each must be able to show a result. A resource qualifies
 * if its primary is serving, or if it is in error because repairs on the old image have failed.
 */
function canTry(deployment: Deployment): boolean {
  const primary = primaryOf(deployment)
  const state = primary && healthOf(primary).state
  const isUnreachable = primary !== undefined && !primary.config
  if (state === 'resting' || isUnreachable) return false
  return state === 'serving' || deployment.resource.status === 'error'
}

/** Starts a trial of the service's image, if the image is new to this resource and the rollout allows it. */
export async function considerNewImage(deployment: Deployment): Promise<void> {
  const { service, memo, machines, rollout } = deployment
  if (!memo.hasServed) return
  memo.proven ??= [primaryOf(deployment), ...machines].map(softwareOf).find(Boolean)
  if (memo.trial?.image !== service.image) memo.trial = undefined
  if (memo.trial || !memo.proven || memo.proven.image === service.image || !canTry(deployment)) return
  const mayStart = rollout ? await rollout.mayStart() : true
  if (mayStart) memo.trial = { image: service.image, startedAt: Date.now() }
}

/** Until this resource may try a new image, a Machine keeps its image, and a new Machine gets the primary's. */
export function softwareFor(deployment: Deployment, machine: Machine | undefined): Software {
  const { image, command } = deployment.service
  const { hasServed, proven } = deployment.memo
  if (!hasServed || !proven || proven.image === image || runningTrialOf(deployment)) return { image, command }
  return softwareOf(machine) ?? softwareOf(primaryOf(deployment)) ?? proven
}

/**
 * Ends the trial of an image, or returns false if there is none. The resource keeps its slot in the rollout,
 * which stops the image from reaching more resources.
 */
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
