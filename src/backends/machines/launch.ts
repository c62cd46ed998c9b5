// Gets a region's Machine running: creates it, starts it or repairs it, a few times at most.
import { HOUR } from '../../lib/time.ts'
import { type Machine, machineSchema, type Volume } from './api.ts'
import { type Deployment, machineNameOf } from './deployment.ts'
import { FlyError } from './errors.ts'
import { healthOf } from './health.ts'
import type { MachineConfig } from './machine-config.ts'
import { countTry, type Tries, triesOf } from './memo.ts'
import { logErrorOnce, type Progress } from './progress.ts'
import { mayStillBeApplying, sendUpdate, setSecrets } from './update.ts'
import { contentsOf, replaceVolume } from './volumes.ts'

/** The most launches of one config in a region. The count resets an hour after the last launch. */
const MAX_LAUNCHES = 3

function launchesOf({ memo }: Deployment, region: string, { metadata }: MachineConfig): Tries {
  const last = memo.launches[region]
  return triesOf(last && Date.now() - last.at < HOUR ? last : undefined, metadata.fingerprint)
}

const gaveUp = (region: string, reason: string): Progress => ({
  failure: `The Machine in ${region} keeps failing: ${reason}.`,
})

/** A volume ties its Machine to one host, so the only way off a full host is to replace the volume. */
async function leaveFullHost(deployment: Deployment, volume: Volume, launches: Tries): Promise<Progress> {
  const { id, region } = volume
  const contents = contentsOf(deployment, volume)
  if (contents === 'unknown') return 'waiting'
  if (contents === 'data') {
    const fields = { app: deployment.resource.flyAppName, region, volume_id: id }
    logErrorOnce(deployment, 'a volume with data is on a full host', id, fields)
    return {
      failure: `Fly.io has no room for a Machine beside the volume in ${region}. The data is safe. Contact support.`,
    }
  }
  deployment.memo.launches[region] = countTry(launches)
  await replaceVolume(deployment, volume)
  return 'acted'
}

export async function createMachine(
  deployment: Deployment,
  region: string,
  config: MachineConfig,
  volume: Volume | undefined,
): Promise<Progress> {
  const { resource, call, memo, machines } = deployment
  const launches = launchesOf(deployment, region, config)
  if (launches.count >= MAX_LAUNCHES) return gaveUp(region, 'Fly.io could not launch it')
  const body = {
    name: machineNameOf(resource, region),
    region,
    config,
    min_secrets_version: await setSecrets(deployment),
  }
  try {
    machines.push(await call('POST', '/machines', { body, reply: machineSchema }))
  } catch (error) {
    const isHostFull = error instanceof FlyError && error.kind === 'fullHost'
    if (isHostFull && volume) return leaveFullHost(deployment, volume, launches)
    throw error
  }
  memo.launches[region] = countTry(launches)
  return 'acted'
}

/**
 * Updates a failed Machine in place, and destroys it only on the last try, because a destroyed Machine gives
 * up its capacity on its volume's host.
 */
async function repairFailed(
  deployment: Deployment,
  machine: Machine,
  config: MachineConfig,
  launches: Tries,
): Promise<Progress> {
  if (mayStillBeApplying(launches)) return 'waiting'
  if (launches.count < MAX_LAUNCHES - 1) {
    await sendUpdate(deployment, machine, config)
    deployment.memo.launches[machine.region] = countTry(launches)
  } else {
    // The volume stays, and the next step creates a new Machine on it.
    await deployment.call('DELETE', `/machines/${machine.id}?force=true`)
  }
  return 'acted'
}

export async function keepRunning(
  deployment: Deployment,
  machine: Machine,
  config: MachineConfig,
): Promise<Progress> {
  const { memo, call } = deployment
  const { id, region } = machine
  const health = healthOf(machine)
  if (health.state === 'changing') return 'waiting'
  if (health.state === 'serving' || (health.state === 'resting' && memo.hasServed)) {
    delete memo.launches[region]
    return 'healthy'
  }

  const launches = launchesOf(deployment, region, config)
  if (launches.count >= MAX_LAUNCHES)
    return gaveUp(region, 'reason' in health ? health.reason : 'it was stopped')
  if (health.state === 'failed') return repairFailed(deployment, machine, config, launches)
  await call('POST', `/machines/${id}/start`)
  memo.launches[region] = countTry(launches)
  return 'acted'
}
