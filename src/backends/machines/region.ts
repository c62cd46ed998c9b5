// Brings one region a step nearer to having its one volume and one Machine.
import * as z from 'zod/mini'
import type { Resource } from '../backend.ts'
import { type CallFly, type Machine, machineSchema, type Volume, volumeSchema } from './api.ts'
import { healthOf } from './health.ts'
import { appSecretsOf, machineConfig } from './machine-config.ts'
import type { MachinesPlan, MachinesService, Memo } from './service.ts'

export const VOLUME_NAME = 'data'
const MAX_LAUNCHES = 3

export interface Site {
  service: MachinesService
  resource: Resource
  /** Takes paths under the resource's app. */
  call: CallFly
  memo: Memo
  machines: Machine[]
  volumes: Volume[]
}

export type RegionProgress = 'well' | 'waiting' | 'acted' | { failure: string }

export const machineNameOf = ({ flyAppName }: Resource, region: string): string => `${flyAppName}-${region}`

async function ensureVolume(
  { service, resource, call, volumes }: Site,
  region: string,
): Promise<Volume | undefined> {
  const { volumeGb, guest } = service.plans[resource.plan] as MachinesPlan
  if (volumeGb === undefined) return undefined
  const volume = volumes.find((volume) => volume.region === region)
  if (!volume) {
    const body = { name: VOLUME_NAME, region, size_gb: volumeGb, compute: guest, require_unique_zone: false }
    const created = await call('POST', '/volumes', { body, reply: volumeSchema })
    volumes.push(created)
    return created
  }
  if (volume.size_gb < volumeGb) {
    await call('PUT', `/volumes/${volume.id}/extend`, { body: { size_gb: volumeGb } })
    volume.size_gb = volumeGb
  }
  return volume
}

/** Returns the version, which makes sure that a Machine boots with these values. */
async function setSecrets({ resource, call }: Site): Promise<number | undefined> {
  const values = appSecretsOf(resource)
  if (Object.keys(values).length === 0) return undefined
  return (await call('POST', '/secrets', { body: { values }, reply: z.object({ version: z.number() }) }))
    .version
}

export async function advanceRegion(site: Site, region: string): Promise<RegionProgress> {
  const { service, resource, call, memo, machines } = site
  const volume = await ensureVolume(site, region)
  const config = await machineConfig(service, resource, region, volume?.id)
  const machine = machines.find((machine) => machine.region === region)
  const launches = memo.launches[region] ?? 0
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
    memo.launches[region] = launches + 1
    return 'acted'
  }

  const health = healthOf(machine)
  // A started Machine whose checks fail must still get its update, which may be the cure.
  const canUpdate = machine.config && (health.state !== 'changing' || machine.state === 'started')
  if (
    canUpdate &&
    health.state !== 'failed' &&
    machine.config?.metadata?.fingerprint !== config.metadata.fingerprint
  ) {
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
    memo.launches[region] = launches + 1
  }
  return 'acted'
}
