// Brings one region a step nearer to having its one volume and one Machine.
import * as z from 'zod/mini'
import { HOUR } from '../../lib/time.ts'
import { machineSchema, type Volume, volumeSchema } from './api.ts'
import { healthOf } from './health.ts'
import { appSecretsOf, machineConfig } from './machine-config.ts'
import type { MachinesPlan } from './service.ts'
import { machineNameOf, type Site, volumeNameOf } from './site.ts'

/** Of one config, within an hour. */
const MAX_LAUNCHES = 3

export type RegionProgress = 'well' | 'waiting' | 'acted' | { failure: string }

const planOf = ({ service, resource }: Site): MachinesPlan => service.plans[resource.plan] as MachinesPlan

async function ensureVolume(site: Site, region: string): Promise<Volume | undefined> {
  const { volumeGb, guest } = planOf(site)
  const existing = site.volumes.find((volume) => volume.region === region)
  if (existing || volumeGb === undefined) return existing
  const body = {
    name: volumeNameOf(region),
    region,
    size_gb: volumeGb,
    compute: guest,
    require_unique_zone: false,
  }
  const created = await site.call('POST', '/volumes', { body, reply: volumeSchema })
  site.volumes.push(created)
  return created
}

/** Cannot be undone, so it waits until every Machine of the new size is known to run. */
export async function growVolume(site: Site): Promise<boolean> {
  const { volumeGb = 0 } = planOf(site)
  const volume = site.volumes.find(
    ({ size_gb, attached_machine_id }) =>
      size_gb < volumeGb && site.machines.some(({ id }) => id === attached_machine_id),
  )
  if (!volume) return false
  await site.call('PUT', `/volumes/${volume.id}/extend`, { body: { size_gb: volumeGb } })
  volume.size_gb = volumeGb
  return true
}

/** Returns the version, which makes sure that a Machine boots with these values. */
async function setSecrets({ resource, call }: Site): Promise<number | undefined> {
  const values = appSecretsOf(resource)
  if (Object.keys(values).length === 0) return undefined
  return (await call('POST', '/secrets', { body: { values }, reply: z.object({ version: z.number() }) }))
    .version
}

/** `earlierAreWell` tells of the regions before this one. */
export async function advanceRegion(
  site: Site,
  region: string,
  earlierAreWell: boolean,
): Promise<RegionProgress> {
  const { service, resource, call, memo, machines } = site
  const config = await machineConfig(service, resource, region, await ensureVolume(site, region))
  const { fingerprint } = config.metadata
  const machine = machines.find((machine) => machine.region === region)
  const last = memo.launches[region]
  const launches = last?.fingerprint === fingerprint && Date.now() - last.at < HOUR ? last.count : 0
  const countLaunch = (): void => {
    memo.launches[region] = { fingerprint, count: launches + 1, at: Date.now() }
  }
  const gaveUp = (reason: string): RegionProgress => ({
    failure: `The Machine in ${region} keeps failing: ${reason}.`,
  })

  if (!machine) {
    if (launches >= MAX_LAUNCHES) return gaveUp('Fly.io could not launch it')
    const body = {
      name: machineNameOf(resource, region),
      region,
      config,
      min_secrets_version: await setSecrets(site),
    }
    machines.push(await call('POST', '/machines', { body, reply: machineSchema }))
    countLaunch()
    return 'acted'
  }

  const health = healthOf(machine)
  const running = machine.config?.metadata
  // A started Machine whose checks fail must still get its update, which may be the cure.
  const canUpdate =
    machine.config &&
    health.state !== 'failed' &&
    (health.state !== 'changing' || machine.state === 'started')
  if (canUpdate && running?.fingerprint !== fingerprint) {
    // A bad image stops at the first Machine.
    if (!earlierAreWell && health.state === 'serving' && running?.image !== service.image) return 'waiting'
    if (health.state === 'resting') config.metadata.left_stopped = 'true'
    await call('POST', `/machines/${machine.id}`, {
      body: { config, min_secrets_version: await setSecrets(site) },
    })
    return 'acted'
  }
  if (health.state === 'changing') return 'waiting'
  if (health.state === 'serving' || (health.state === 'resting' && memo.hasServed)) {
    delete memo.launches[region]
    return 'well'
  }

  if (launches >= MAX_LAUNCHES) return gaveUp('reason' in health ? health.reason : 'it was stopped')
  if (health.state === 'failed') {
    // Its volume stays, and the next step puts a new Machine on it.
    await call('DELETE', `/machines/${machine.id}?force=true`)
  } else {
    await call('POST', `/machines/${machine.id}/start`)
    countLaunch()
  }
  return 'acted'
}
