// One step: look at what exists, and change one region. Steps a second apart stay within Fly's rate limits.
import * as z from 'zod/mini'
import { MINUTE } from '../../time.ts'
import type { Outcome, Resource, StepContext } from '../backend.ts'
import { type CallFly, FlyError, flyCaller, type MachinesEnv, machineSchema, volumeSchema } from './api.ts'
import { ensureApp } from './app.ts'
import { advanceRegion, machineNameOf, type RegionProgress, type Site, VOLUME_NAME } from './region.ts'
import { type MachinesService, type Memo, regionsOf } from './service.ts'

/** Covers events that never arrive. */
const PERIODIC_LOOK_SECONDS = 600
/** A Machine that is being stopped or started by someone else is not an outage yet. */
const SETTLING_TIME = 2 * MINUTE
const LEAVING = /destroy|waiting_for_detach|fork_cleanup/

const DATA_LOST =
  'The primary volume is gone from Fly.io. Contact support, or retry to start again with no data.'

async function survey(
  service: MachinesService,
  resource: Resource,
  { env, signal }: StepContext<MachinesEnv>,
): Promise<Site> {
  const callApps = flyCaller(env, signal)
  const call: CallFly = (method, path, options) => callApps(method, `/${resource.flyAppName}${path}`, options)
  const machines = await call('GET', '/machines', { reply: z.array(machineSchema) })
  const volumes = await call('GET', '/volumes', { reply: z.array(volumeSchema) })
  const last = resource.memo as Memo | undefined
  const launches = last?.generation === resource.generation ? { ...last.launches } : {}
  const holders = volumes.map((volume) => volume.attached_machine_id)
  return {
    service,
    resource,
    call,
    memo: { ...last, version: 1, generation: resource.generation, launches },
    // What someone else put in the app is left alone. Of two in a region, the one in use comes first.
    machines: machines
      .filter(({ name, region, state }) => name === machineNameOf(resource, region) && !LEAVING.test(state))
      .sort(
        (a, b) => Number(holders.includes(b.id)) - Number(holders.includes(a.id)) || a.id.localeCompare(b.id),
      ),
    volumes: volumes
      .filter(({ name, state }) => name === VOLUME_NAME && !LEAVING.test(state))
      .sort(
        (a, b) => Number(!!b.attached_machine_id) - Number(!!a.attached_machine_id) || b.size_gb - a.size_gb,
      ),
  }
}

/** Removes one Machine or volume of a region that is no longer wanted, or the second of a region that is. */
async function removeSurplus({ resource, call, machines, volumes, memo }: Site): Promise<boolean> {
  const regions = regionsOf(resource)
  const isSurplus = ({ region }: { region: string }, index: number, all: { region: string }[]): boolean =>
    !regions.includes(region) || all.findIndex((other) => other.region === region) < index
  const machine = machines.find(isSurplus)
  // With no Machine to show which of two holds the data, a second primary volume may be a restored snapshot.
  const isUndecided = memo.hasServed && !volumes.some((v) => v.region === regions[0] && v.attached_machine_id)
  const volume = volumes.find(
    (volume, ...rest) => isSurplus(volume, ...rest) && !(isUndecided && volume.region === regions[0]),
  )
  if (machine) await call('DELETE', `/machines/${machine.id}?force=true`)
  else if (volume && !volume.attached_machine_id) await call('DELETE', `/volumes/${volume.id}`)
  return (machine ?? volume) !== undefined
}

/** An empty volume must never quietly take the place of the customer's data. */
function hasLostData({ resource, memo, volumes }: Site): boolean {
  if (!memo.hasServed || !memo.volumeGb || volumes.some(({ region }) => region === resource.primaryRegion)) {
    memo.lossToldIn = undefined
    return false
  }
  memo.lossToldIn ??= resource.generation
  return memo.lossToldIn === resource.generation
}

async function advance(site: Site): Promise<RegionProgress[]> {
  if (hasLostData(site)) return [{ failure: DATA_LOST }]
  if (await removeSurplus(site)) return ['acted']
  const progress: RegionProgress[] = []
  for (const region of regionsOf(site.resource)) {
    const step = await advanceRegion(site, region).catch((error) => {
      if (error instanceof FlyError && error.isFinal)
        return { failure: `Fly.io refused the Machine in ${region}: ${error.message}` }
      throw error
    })
    progress.push(step)
    // Replicas are no use to a resource whose primary cannot be made.
    if (step === 'acted' || (typeof step === 'object' && !site.memo.hasServed)) break
  }
  return progress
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
