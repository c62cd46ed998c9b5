// One step reads what exists and changes one region. Steps are a second apart, to stay within Fly's rate
// limits.
import { MINUTE, SECOND } from '../../lib/time.ts'
import type { Outcome, Resource, StepContext } from '../../public.ts'
import type { MachinesEnv } from './api.ts'
import { ensureApp, NAME_TAKEN } from './app.ts'
import { type Deployment, primaryOf, readDeployment, removeSurplus } from './deployment.ts'
import { PERIODIC_RECONCILE_SECONDS, unchangedFor } from './health.ts'
import { failureFromRefusal, isFailure, type Progress } from './progress.ts'
import { advanceRegion } from './region.ts'
import { considerNewImage, isProving, PROVING_TIME, reportImageResult } from './rollout.ts'
import { type MachinesService, regionsOf } from './service.ts'
import { resume, suspend } from './suspension.ts'
import { growVolume } from './volumes.ts'

/** For this long after its last event, a Machine that is stopping or starting does not count as an outage. */
const SETTLING_TIME = 2 * MINUTE

const DATA_LOST =
  'The primary volume is gone from Fly.io. Contact support. To start again with no data, remove any read regions and retry.'

/**
 * Whether the primary's volume is gone and must not be replaced yet. An empty volume would hide the loss and
 * be copied over the replicas' data, so it is made only after a retry, and only if no other volume is left.
 */
function hasLostData({ resource, memo, volumes }: Deployment): boolean {
  if (!memo.hasServed || !memo.volumeGb || volumes.some(({ region }) => region === resource.primaryRegion)) {
    memo.retriesAtLoss = undefined
    return false
  }
  if (memo.retriesAtLoss === undefined || volumes.length > 0) memo.retriesAtLoss = resource.retries
  return memo.retriesAtLoss === resource.retries
}

/**
 * Returns each region's progress, the primary's first. Stops at the first region in which it changes
 * something.
 */
async function advanceRegions(deployment: Deployment): Promise<Progress[]> {
  const progress: Progress[] = []
  const allAreHealthy = (): boolean => progress.every((step) => step === 'healthy')
  for (const region of regionsOf(deployment.resource)) {
    const step = await advanceRegion(deployment, region, allAreHealthy()).catch((error) =>
      failureFromRefusal(deployment, 'the Machine', region, error),
    )
    progress.push(step)
    // Replicas are no use to a resource whose primary cannot be made.
    if (step === 'acted' || (isFailure(step) && !deployment.memo.hasServed)) break
  }
  return allAreHealthy() ? [...progress, await growVolume(deployment)] : progress
}

async function advance(deployment: Deployment): Promise<Progress[]> {
  if (await removeSurplus(deployment)) return ['acted']
  if (hasLostData(deployment)) return [{ failure: DATA_LOST }]
  await considerNewImage(deployment)
  const progress = await advanceRegions(deployment)
  const [ofPrimary] = progress
  await reportImageResult(deployment, isFailure(ofPrimary) ? ofPrimary.failure : undefined)
  // Last, so that a Machine has the secrets of a rotation during its suspension before it serves again.
  const hasResumed = !progress.includes('acted') && (await resume(deployment))
  return hasResumed ? ['acted'] : progress
}

/** Records the volume size and that a primary has existed, so that a later step can tell if data has gone. */
function recordDataInMemo(deployment: Deployment): void {
  const { memo, volumes } = deployment
  if (volumes.length > 0) memo.volumeGb = Math.max(...volumes.map((volume) => volume.size_gb))
  if (!primaryOf(deployment)) return
  memo.hasHadPrimary = true
  memo.emptyVolumeId = undefined
}

function outcomeOf(deployment: Deployment, progress: Progress[]): Outcome {
  const { resource, memo, machines } = deployment
  if (progress.includes('acted')) return { status: 'pending', lookAgainInSeconds: 1 }
  const failed = progress.find(isFailure)
  if (failed) {
    const lookAgainInSeconds = memo.hasServed ? PERIODIC_RECONCILE_SECONDS : undefined
    return { status: 'error', message: failed.failure, lookAgainInSeconds }
  }
  if (progress.includes('waiting')) {
    if (machines.every((machine) => unchangedFor(machine) >= SETTLING_TIME)) return { status: 'pending' }
    return { status: resource.status === 'ready' ? 'ready' : 'pending', lookAgainInSeconds: 2 }
  }
  return {
    status: 'ready',
    lookAgainInSeconds: isProving(deployment) ? PROVING_TIME / SECOND : PERIODIC_RECONCILE_SECONDS,
  }
}

export async function converge(
  service: MachinesService,
  resource: Resource,
  context: StepContext<MachinesEnv>,
): Promise<Outcome> {
  if ((await ensureApp(resource, context)) === 'foreign') return { status: 'error', message: NAME_TAKEN }
  const deployment = await readDeployment(service, resource, context)
  const { memo, machines } = deployment
  recordDataInMemo(deployment)
  if (resource.suspension !== undefined) {
    return {
      ...(await suspend(deployment, resource.suspension)),
      memo,
      machineIds: machines.map(({ id }) => id),
    }
  }
  const progress = await advance(deployment)
  recordDataInMemo(deployment)
  if (progress.every((step) => step === 'healthy')) {
    memo.hasServed = true
    memo.fulfilled = deployment.specDigest
  }
  return { ...outcomeOf(deployment, progress), memo, machineIds: machines.map(({ id }) => id) }
}
