// One step: look at what exists, and change one region. Steps a second apart stay within Fly's rate limits.
import { MINUTE } from '../../lib/time.ts'
import type { Outcome, Resource, StepContext } from '../../public.ts'
import { FlyError, type MachinesEnv } from './api.ts'
import { ensureApp } from './app.ts'
import { advanceRegion, growVolume, type RegionProgress } from './region.ts'
import { type MachinesService, regionsOf } from './service.ts'
import { removeSurplus, type Site, survey } from './site.ts'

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

const asFailure =
  (what: string): ((error: unknown) => RegionProgress) =>
  (error): RegionProgress => {
    if (error instanceof FlyError && error.isFinal)
      return { failure: `Fly.io refused ${what}: ${error.message}` }
    throw error
  }

async function advance(site: Site): Promise<RegionProgress[]> {
  if (await removeSurplus(site)) return ['acted']
  if (hasLostData(site)) return [{ failure: DATA_LOST }]
  const progress: RegionProgress[] = []
  const allAreWell = (): boolean => progress.every((step) => step === 'well')
  for (const region of regionsOf(site.resource)) {
    const step = await advanceRegion(site, region, allAreWell()).catch(asFailure(`the Machine in ${region}`))
    progress.push(step)
    // Replicas are no use to a resource whose primary cannot be made.
    if (step === 'acted' || (typeof step === 'object' && !site.memo.hasServed)) break
  }
  if (!allAreWell()) return progress
  return [await growVolume(site).then((grew) => (grew ? 'acted' : 'well'), asFailure('a larger volume'))]
}

export async function converge(
  service: MachinesService,
  resource: Resource,
  context: StepContext<MachinesEnv>,
): Promise<Outcome> {
  if (!(await ensureApp(resource, context))) {
    return {
      status: 'error',
      message: "The extension's app name is taken. Delete the extension and create it again.",
    }
  }
  const site = await survey(service, resource, context)
  const progress = await advance(site)
  const { memo, machines, volumes } = site
  if (volumes.length > 0) memo.volumeGb = Math.max(...volumes.map((volume) => volume.size_gb))
  const learnt = { memo, machineIds: machines.map(({ id }) => id) }

  if (progress.includes('acted')) return { ...learnt, status: 'pending', lookAgainInSeconds: 1 }
  const failed = progress.find((step) => typeof step === 'object')
  if (failed) {
    const lookAgainInSeconds = memo.hasServed ? PERIODIC_LOOK_SECONDS : undefined
    return { ...learnt, status: 'error', message: failed.failure, lookAgainInSeconds }
  }
  if (progress.includes('waiting')) {
    const changedAt = Math.max(...machines.map(({ events }) => events?.[0]?.timestamp ?? 0))
    if (Date.now() - changedAt >= SETTLING_TIME) return { ...learnt, status: 'pending' }
    return { ...learnt, status: resource.status === 'ready' ? 'ready' : 'pending', lookAgainInSeconds: 2 }
  }
  memo.hasServed = true
  return { ...learnt, status: 'ready', lookAgainInSeconds: PERIODIC_LOOK_SECONDS }
}
