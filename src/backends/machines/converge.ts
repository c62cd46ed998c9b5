// One step: look at what exists, and change one region. Steps a second apart stay within Fly's rate limits.
import { MINUTE, SECOND } from '../../lib/time.ts'
import type { Outcome, Resource, StepContext } from '../../public.ts'
import type { MachinesEnv } from './api.ts'
import { ensureApp, NAME_TAKEN } from './app.ts'
import { primaryOf, removeSurplus, type Site, survey } from './deployment.ts'
import { unchangedFor } from './health.ts'
import { isFailure, type Progress, refused } from './progress.ts'
import { advanceRegion } from './region.ts'
import { considerNewImage, isProving, judgeImage, PROVING_TIME } from './rollout.ts'
import { type MachinesService, regionsOf } from './service.ts'
import { growVolume } from './volumes.ts'

/** Covers events that never arrive. */
const PERIODIC_LOOK_SECONDS = 600
/** A Machine that is being stopped or started by someone else is not an outage yet. */
const SETTLING_TIME = 2 * MINUTE

const DATA_LOST =
  'The primary volume is gone from Fly.io. Contact support. To start again with no data, remove any read regions and retry.'

/** An empty volume must never quietly take the place of the customer's data, nor be copied over a replica's. */
function hasLostData({ resource, memo, volumes }: Site): boolean {
  if (!memo.hasServed || !memo.volumeGb || volumes.some(({ region }) => region === resource.primaryRegion)) {
    memo.retriesAtLoss = undefined
    return false
  }
  if (memo.retriesAtLoss === undefined || volumes.length > 0) memo.retriesAtLoss = resource.retries
  return memo.retriesAtLoss === resource.retries
}

/** The primary's progress comes first. */
async function advanceRegions(site: Site): Promise<Progress[]> {
  const progress: Progress[] = []
  const allAreWell = (): boolean => progress.every((step) => step === 'well')
  for (const region of regionsOf(site.resource)) {
    const step = await advanceRegion(site, region, allAreWell()).catch((error) =>
      refused(site, 'the Machine', region, error),
    )
    progress.push(step)
    // Replicas are no use to a resource whose primary cannot be made.
    if (step === 'acted' || (isFailure(step) && !site.memo.hasServed)) break
  }
  return allAreWell() ? [...progress, await growVolume(site)] : progress
}

async function advance(site: Site): Promise<Progress[]> {
  if (await removeSurplus(site)) return ['acted']
  if (hasLostData(site)) return [{ failure: DATA_LOST }]
  await considerNewImage(site)
  const progress = await advanceRegions(site)
  const [ofPrimary] = progress
  await judgeImage(site, isFailure(ofPrimary) ? ofPrimary.failure : undefined)
  return progress
}

/** Notes what is known of the customer's data, for when a later step finds less than this one did. */
function noteData(site: Site): void {
  const { memo, volumes } = site
  if (volumes.length > 0) memo.volumeGb = Math.max(...volumes.map((volume) => volume.size_gb))
  if (!primaryOf(site)) return
  memo.hasHadPrimary = true
  memo.emptyVolumeId = undefined
}

function outcomeOf(site: Site, progress: Progress[]): Outcome {
  const { resource, memo, machines } = site
  if (progress.includes('acted')) return { status: 'pending', lookAgainInSeconds: 1 }
  const failed = progress.find(isFailure)
  if (failed) {
    const lookAgainInSeconds = memo.hasServed ? PERIODIC_LOOK_SECONDS : undefined
    return { status: 'error', message: failed.failure, lookAgainInSeconds }
  }
  if (progress.includes('waiting')) {
    if (machines.every((machine) => unchangedFor(machine) >= SETTLING_TIME)) return { status: 'pending' }
    return { status: resource.status === 'ready' ? 'ready' : 'pending', lookAgainInSeconds: 2 }
  }
  return {
    status: 'ready',
    lookAgainInSeconds: isProving(site) ? PROVING_TIME / SECOND : PERIODIC_LOOK_SECONDS,
  }
}

export async function converge(
  service: MachinesService,
  resource: Resource,
  context: StepContext<MachinesEnv>,
): Promise<Outcome> {
  if ((await ensureApp(resource, context)) === 'foreign') return { status: 'error', message: NAME_TAKEN }
  const site = await survey(service, resource, context)
  const { memo, machines } = site
  noteData(site)
  const progress = await advance(site)
  noteData(site)
  if (progress.every((step) => step === 'well')) {
    memo.hasServed = true
    memo.fulfilled = site.order
  }
  return { ...outcomeOf(site, progress), memo, machineIds: machines.map(({ id }) => id) }
}
