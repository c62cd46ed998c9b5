// Which image a resource runs. A new one is tried on a few resources before the rest get it.
import { MINUTE } from '../../lib/time.ts'
import type { Machine } from './api.ts'
import { primaryOf, type Site } from './deployment.ts'
import { healthOf, unchangedFor } from './health.ts'
import type { Software, Trial } from './memo.ts'
import { tellOperator } from './progress.ts'

/** An image that passes its checks and crashes moments later has not worked. */
export const PROVING_TIME = MINUTE
const LONGEST_TRIAL = 10 * MINUTE

export function softwareOf(machine: Machine | undefined): Software | undefined {
  const image = machine?.config?.metadata?.image
  return image ? { image, command: machine?.config?.init?.cmd ?? undefined } : undefined
}

const runningTrialOf = ({ memo: { trial } }: Site): Trial | undefined =>
  trial?.isGivenUp ? undefined : trial

/** Places are few, so they go to resources that can show a result. A repair comes first, unless it has failed. */
function canTry(site: Site): boolean {
  const primary = primaryOf(site)
  const state = primary && healthOf(primary).state
  const isOutOfSight = primary !== undefined && !primary.config
  if (state === 'resting' || isOutOfSight) return false
  return state === 'serving' || site.resource.status === 'error'
}

/** Starts a trial of the service's image, if it is new to this resource and a place is free. */
export async function considerNewImage(site: Site): Promise<void> {
  const { service, memo, machines, rollout } = site
  if (!memo.hasServed) return
  memo.proven ??= [primaryOf(site), ...machines].map(softwareOf).find(Boolean)
  if (memo.trial?.image !== service.image) memo.trial = undefined
  if (memo.trial || !memo.proven || memo.proven.image === service.image || !canTry(site)) return
  const mayStart = rollout ? await rollout.mayStart() : true
  if (mayStart) memo.trial = { image: service.image, startedAt: Date.now() }
}

/** While the service's image is held back, a Machine keeps what it runs, and a new one follows the primary. */
export function softwareFor(site: Site, machine: Machine | undefined): Software {
  const { image, command } = site.service
  const { hasServed, proven } = site.memo
  if (!hasServed || !proven || proven.image === image || runningTrialOf(site)) return { image, command }
  return softwareOf(machine) ?? softwareOf(primaryOf(site)) ?? proven
}

/** Returns false if no image is on trial. The resource keeps its place, so the image goes no further. */
export function giveUpImage(site: Site, reason: string): boolean {
  const trial = runningTrialOf(site)
  if (!trial) return false
  trial.isGivenUp = true
  tellOperator(site, 'Fly would not run the new image', trial.image, { image: trial.image, reason })
  return true
}

function imageWorks(site: Site): boolean {
  const { service, memo, machines } = site
  const primary = primaryOf(site)
  const works = (machine: Machine): boolean => {
    if (softwareOf(machine)?.image !== service.image) return false
    const { state } = healthOf(machine)
    if (state === 'resting') return machine !== primary
    return state === 'serving' && (!memo.trial || unchangedFor(machine) >= PROVING_TIME)
  }
  return primary !== undefined && machines.every(works)
}

export function isProving(site: Site): boolean {
  const trial = runningTrialOf(site)
  return trial !== undefined && Date.now() - trial.startedAt < LONGEST_TRIAL
}

/** Reports a new image's success to the rollout, or its failure to the operator. */
export async function judgeImage(site: Site, primaryFailure: string | undefined): Promise<void> {
  const { service, memo, rollout } = site
  const { image } = service
  if (imageWorks(site)) {
    if (memo.proven && memo.proven.image !== image) await rollout?.succeeded()
    memo.proven = softwareOf(primaryOf(site))
    memo.trial = undefined
  } else if (runningTrialOf(site) && (primaryFailure || !isProving(site))) {
    const reason = primaryFailure ?? 'Not every Machine serves with it after ten minutes.'
    tellOperator(site, 'the new image has not worked', image, { image, reason })
  }
}
