// Brings one region a step nearer to having its one volume and one Machine.
import type { Machine } from './api.ts'
import { type Deployment, machineIn } from './deployment.ts'
import { healthOf } from './health.ts'
import { createMachine, keepRunning } from './launch.ts'
import { type MachineConfig, machineConfig } from './machine-config.ts'
import { failureFromRefusal, logErrorOnce, type Progress } from './progress.ts'
import { giveUpImage, softwareFor, softwareOf } from './rollout.ts'
import { tryUpdate, type UpdateFailure } from './update.ts'
import { ensureVolume } from './volumes.ts'

function needsUpdate(machine: Machine, { metadata }: MachineConfig): boolean {
  if (!machine.config || machine.config.metadata?.fingerprint === metadata.fingerprint) return false
  // A started Machine whose checks fail must still get its update, which may be the cure.
  return machine.state === 'started' || healthOf(machine).state !== 'changing'
}

const reasonFor = (updateFailure: UpdateFailure): string =>
  updateFailure === 'reverted' ? 'Fly reverted the update three times' : updateFailure.message

/** The Machine goes on as it is. That is a failure only if the customer is waiting for the change. */
async function doWithoutUpdate(
  deployment: Deployment,
  machine: Machine,
  config: MachineConfig,
  updateFailure: UpdateFailure,
): Promise<Progress> {
  const { region } = machine
  const isAwaited = deployment.memo.fulfilled !== deployment.specDigest
  if (updateFailure === 'reverted' || !isAwaited) {
    const fields = { region, image: config.metadata.image, reason: reasonFor(updateFailure) }
    logErrorOnce(
      deployment,
      'a Machine could not be updated',
      `${region} ${config.metadata.fingerprint}`,
      fields,
    )
  }
  const progress = await keepRunning(deployment, machine, config)
  if (!isAwaited || progress === 'acted') return progress
  if (updateFailure !== 'reverted')
    return failureFromRefusal(deployment, 'the Machine', region, updateFailure)
  return {
    failure: `Fly.io could not apply the change in ${region}, where the Machine still runs as it did before. Retry, or contact support.`,
  }
}

/** `earlierAreWell` tells of the regions before this one. */
export async function advanceRegion(
  deployment: Deployment,
  region: string,
  earlierAreHealthy: boolean,
): Promise<Progress> {
  const machine = machineIn(deployment, region)
  const volume = await ensureVolume(deployment, region)
  const software = softwareFor(deployment, machine)
  const config = await machineConfig(deployment.service, deployment.resource, { region, software, volume })
  if (!machine) return createMachine(deployment, region, config, volume)
  if (!needsUpdate(machine, config)) return keepRunning(deployment, machine, config)

  // A bad image stops at the first Machine.
  const isNewImage = softwareOf(machine)?.image !== software.image
  if (isNewImage && !earlierAreHealthy && healthOf(machine).state === 'serving') return 'waiting'
  const result = await tryUpdate(deployment, machine, config)
  if (result === 'acted' || result === 'waiting') return result

  // Whatever else the update carried can still be had on the old image.
  const mayBeTheImage = isNewImage && (result === 'reverted' || result.kind === 'invalid')
  if (mayBeTheImage && giveUpImage(deployment, reasonFor(result)))
    return advanceRegion(deployment, region, earlierAreHealthy)
  return doWithoutUpdate(deployment, machine, config, result)
}
