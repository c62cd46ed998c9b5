// Reads a resource's Machines and volumes from Fly, and removes those that it should not have.
import * as z from 'zod/mini'
import type { Logger, Resource, Rollout, StepContext } from '../../public.ts'
import {
  type CallFly,
  flyCaller,
  type Machine,
  type MachinesEnv,
  machineSchema,
  type Volume,
  volumeSchema,
} from './api.ts'
import { specDigestOf } from './machine-config.ts'
import { type Memo, openMemo } from './memo.ts'
import { type MachinesService, regionsOf } from './service.ts'

const BEING_DESTROYED = /destroy|waiting_for_detach|fork_cleanup/

export interface Deployment {
  service: MachinesService
  resource: Resource
  /** Calls the Machines API, with a path under the resource's app. */
  call: CallFly
  log: Logger
  /** The rollout of the service's image. Without a rollout, a new image is used at once. */
  rollout: Rollout | undefined
  memo: Memo
  /** A digest of what the customer asks for now. */
  specDigest: string
  /** The version of the app's secrets, once this step has set them. */
  secretsVersion?: number
  /** Only Machines that this backend made. If a region has two, the one with a volume comes first. */
  machines: Machine[]
  volumes: Volume[]
  /** Machines of ours that are being destroyed, and may still hold a volume. */
  destroyingIds: string[]
}

// A name marks a Machine or volume as ours and includes its region, so a copy in another region is left
// alone.
export const machineNameOf = ({ flyAppName }: Resource, region: string): string => `${flyAppName}-${region}`
export const volumeNameOf = (region: string): string => `data_${region}`

export const machineIn = ({ machines }: Deployment, region: string | undefined): Machine | undefined =>
  machines.find((machine) => machine.region === region)
export const primaryOf = (deployment: Deployment): Machine | undefined =>
  machineIn(deployment, deployment.resource.primaryRegion)

/** When Fly reverts an update, a resting Machine loses its `left_stopped` mark and would seem to have crashed. */
function restoreRestingMarks(machines: Machine[], { restingIds = [] }: Memo): void {
  for (const { id, config } of machines) {
    if (config && restingIds.includes(id)) config.metadata = { ...config.metadata, left_stopped: 'true' }
  }
}

export async function readDeployment(
  service: MachinesService,
  resource: Resource,
  context: StepContext<MachinesEnv>,
): Promise<Deployment> {
  const callApps = flyCaller(resource, context)
  const call: CallFly = (method, path, options) => callApps(method, `/${resource.flyAppName}${path}`, options)
  const machines = (await call('GET', '/machines', { reply: z.array(machineSchema) })).filter(
    ({ name, region }) => name === machineNameOf(resource, region),
  )
  const volumes = (await call('GET', '/volumes', { reply: z.array(volumeSchema) })).filter(
    ({ name, region, state }) => name === volumeNameOf(region) && !BEING_DESTROYED.test(state),
  )
  const specDigest = await specDigestOf(resource)
  const memo = openMemo(resource, specDigest)
  restoreRestingMarks(machines, memo)
  const holdsVolume = ({ id }: Machine): number =>
    Number(volumes.some((volume) => volume.attached_machine_id === id))
  const rankOf = ({ attached_machine_id: holder }: Volume): number =>
    machines.some(({ id }) => id === holder) ? 0 : holder ? 2 : 1
  return {
    service,
    resource,
    call,
    log: context.log,
    rollout: context.rollout?.(service.image),
    memo,
    specDigest,
    machines: machines
      .filter(({ state }) => !BEING_DESTROYED.test(state))
      .sort((a, b) => holdsVolume(b) - holdsVolume(a) || a.id.localeCompare(b.id)),
    volumes: volumes.sort((a, b) => rankOf(a) - rankOf(b)),
    destroyingIds: machines.filter(({ state }) => BEING_DESTROYED.test(state)).map(({ id }) => id),
  }
}

/** Removes one Machine or volume that is not wanted. Returns whether there was any. */
export async function removeSurplus({
  resource,
  call,
  machines,
  volumes,
  destroyingIds,
  memo,
}: Deployment): Promise<boolean> {
  const regions = regionsOf(resource)
  const isSecond = <T extends { region: string }>(item: T, all: T[]): boolean =>
    all.find(({ region }) => region === item.region) !== item
  const machine = machines.find((machine) => !regions.includes(machine.region) || isSecond(machine, machines))
  if (machine) {
    await call('DELETE', `/machines/${machine.id}?force=true`)
    return true
  }
  const volume = volumes.find((volume) => {
    const { region, state, attached_machine_id: holder } = volume
    if (holder && !destroyingIds.includes(holder)) return false
    if (!regions.includes(region)) return true
    // Once there is data, a second volume may be a snapshot that someone is restoring.
    if (!memo.hasServed) return state === 'failed' || isSecond(volume, volumes)
    return state === 'failed' && region !== resource.primaryRegion
  })
  if (volume && !volume.attached_machine_id) await call('DELETE', `/volumes/${volume.id}`)
  return volume !== undefined
}
