// Brings one region a step nearer to having its one volume and one Machine.
import type { Machine } from './api.ts'
import { machineIn, type Site } from './deployment.ts'
import { healthOf } from './health.ts'
import { createMachine, keepRunning } from './launch.ts'
import { type MachineConfig, machineConfig } from './machine-config.ts'
import { type Progress, refused, tellOperator } from './progress.ts'
import { giveUpImage, softwareFor, softwareOf } from './rollout.ts'
import { type Setback, tryUpdate } from './update.ts'
import { ensureVolume } from './volumes.ts'

function needsUpdate(machine: Machine, { metadata }: MachineConfig): boolean {
  if (!machine.config || machine.config.metadata?.fingerprint === metadata.fingerprint) return false
  // A started Machine whose checks fail must still get its update, which may be the cure.
  return machine.state === 'started' || healthOf(machine).state !== 'changing'
}

const reasonFor = (setback: Setback): string =>
  setback === 'reverted' ? 'Fly reverted the update three times' : setback.message

/** The Machine goes on as it is. That is a failure only if the customer is waiting for the change. */
async function doWithoutUpdate(
  site: Site,
  machine: Machine,
  config: MachineConfig,
  setback: Setback,
): Promise<Progress> {
  const { region } = machine
  const isAwaited = site.memo.fulfilled !== site.order
  if (setback === 'reverted' || !isAwaited) {
    const fields = { region, image: config.metadata.image, reason: reasonFor(setback) }
    tellOperator(site, 'a Machine could not be updated', `${region} ${config.metadata.fingerprint}`, fields)
  }
  const progress = await keepRunning(site, machine, config)
  if (!isAwaited || progress === 'acted') return progress
  if (setback !== 'reverted') return refused(site, 'the Machine', region, setback)
  return {
    failure: `Fly.io could not apply the change in ${region}, where the Machine still runs as it did before. Retry, or contact support.`,
  }
}

/** `earlierAreWell` tells of the regions before this one. */
export async function advanceRegion(site: Site, region: string, earlierAreWell: boolean): Promise<Progress> {
  const machine = machineIn(site, region)
  const volume = await ensureVolume(site, region)
  const software = softwareFor(site, machine)
  const config = await machineConfig(site.service, site.resource, { region, software, volume })
  if (!machine) return createMachine(site, region, config, volume)
  if (!needsUpdate(machine, config)) return keepRunning(site, machine, config)

  // A bad image stops at the first Machine.
  const isNewImage = softwareOf(machine)?.image !== software.image
  if (isNewImage && !earlierAreWell && healthOf(machine).state === 'serving') return 'waiting'
  const result = await tryUpdate(site, machine, config)
  if (result === 'acted' || result === 'waiting') return result

  // Whatever else the update carried can still be had on the old image.
  const mayBeTheImage = isNewImage && (result === 'reverted' || result.kind === 'invalid')
  if (mayBeTheImage && giveUpImage(site, reasonFor(result)))
    return advanceRegion(site, region, earlierAreWell)
  return doWithoutUpdate(site, machine, config, result)
}
