// Gets a region's Machine running: creates it, starts it or repairs it, a few times at most.
import { HOUR } from '../../lib/time.ts'
import { type Machine, machineSchema, type Volume } from './api.ts'
import { machineNameOf, type Site } from './deployment.ts'
import { FlyError } from './errors.ts'
import { healthOf } from './health.ts'
import type { MachineConfig } from './machine-config.ts'
import { oneMore, type Tries, triesOf } from './memo.ts'
import { type Progress, tellOperator } from './progress.ts'
import { mayYetShow, sendUpdate, setSecrets } from './update.ts'
import { contentsOf, replaceVolume } from './volumes.ts'

/** Of one config, within an hour. */
const MAX_LAUNCHES = 3

function launchesOf({ memo }: Site, region: string, { metadata }: MachineConfig): Tries {
  const last = memo.launches[region]
  return triesOf(last && Date.now() - last.at < HOUR ? last : undefined, metadata.fingerprint)
}

const gaveUp = (region: string, reason: string): Progress => ({
  failure: `The Machine in ${region} keeps failing: ${reason}.`,
})

/** A volume ties its Machine to one host, so only another volume gets away from a full one. */
async function leaveFullHost(site: Site, volume: Volume, launches: Tries): Promise<Progress> {
  const { id, region } = volume
  const contents = contentsOf(site, volume)
  if (contents === 'unknown') return 'waiting'
  if (contents === 'data') {
    const fields = { app: site.resource.flyAppName, region, volume_id: id }
    tellOperator(site, 'a volume with data is on a full host', id, fields)
    return {
      failure: `Fly.io has no room for a Machine beside the volume in ${region}. The data is safe. Contact support.`,
    }
  }
  site.memo.launches[region] = oneMore(launches)
  await replaceVolume(site, volume)
  return 'acted'
}

export async function createMachine(
  site: Site,
  region: string,
  config: MachineConfig,
  volume: Volume | undefined,
): Promise<Progress> {
  const { resource, call, memo, machines } = site
  const launches = launchesOf(site, region, config)
  if (launches.count >= MAX_LAUNCHES) return gaveUp(region, 'Fly.io could not launch it')
  const body = {
    name: machineNameOf(resource, region),
    region,
    config,
    min_secrets_version: await setSecrets(site),
  }
  try {
    machines.push(await call('POST', '/machines', { body, reply: machineSchema }))
  } catch (error) {
    const isHostFull = error instanceof FlyError && error.kind === 'fullHost'
    if (isHostFull && volume) return leaveFullHost(site, volume, launches)
    throw error
  }
  memo.launches[region] = oneMore(launches)
  return 'acted'
}

/** A Machine that is destroyed gives up its room on its volume's host, so that is kept for the last try. */
async function repairFailed(
  site: Site,
  machine: Machine,
  config: MachineConfig,
  launches: Tries,
): Promise<Progress> {
  if (mayYetShow(launches)) return 'waiting'
  if (launches.count < MAX_LAUNCHES - 1) {
    await sendUpdate(site, machine, config)
    site.memo.launches[machine.region] = oneMore(launches)
  } else {
    // Its volume stays, and the next step puts a new Machine on it.
    await site.call('DELETE', `/machines/${machine.id}?force=true`)
  }
  return 'acted'
}

export async function keepRunning(site: Site, machine: Machine, config: MachineConfig): Promise<Progress> {
  const { memo, call } = site
  const { id, region } = machine
  const health = healthOf(machine)
  if (health.state === 'changing') return 'waiting'
  if (health.state === 'serving' || (health.state === 'resting' && memo.hasServed)) {
    delete memo.launches[region]
    return 'well'
  }

  const launches = launchesOf(site, region, config)
  if (launches.count >= MAX_LAUNCHES)
    return gaveUp(region, 'reason' in health ? health.reason : 'it was stopped')
  if (health.state === 'failed') return repairFailed(site, machine, config, launches)
  await call('POST', `/machines/${id}/start`)
  memo.launches[region] = oneMore(launches)
  return 'acted'
}
