// Takes one step toward a region having one volume and one running Machine with the right config.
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
  // A started Machine whose checks fail still gets the update, because the update may fix it.
  return machine.state === 'started' || healthOf(machine).state !== 'changing'
}

const reasonFor = (updateFailure: UpdateFailure): string =>
  updateFailure === 'reverted' ? 'Fly reverted the update three times' : updateFailure.message

/** Keeps a Machine running on its old config. The resource fails only if the customer asked for the change. */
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

/** `earlierAreHealthy` says whether all regions before this one, starting with the primary, are healthy. */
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

  // A serving Machine keeps its image until earlier regions are healthy, so a bad image breaks only one
  // Machine.
  const isNewImage = softwareOf(machine)?.image !== software.image
  if (isNewImage && !earlierAreHealthy && healthOf(machine).state === 'serving') return 'waiting'
  const result = await tryUpdate(deployment, machine, config)
  if (result === 'acted' || result === 'waiting') return result

  // If the new image may be the cause, the rest of the update is tried again on the old image.
  const mayBeTheImage = isNewImage && (result === 'reverted' || result.kind === 'invalid')
  if (mayBeTheImage && giveUpImage(deployment, reasonFor(result)))
    return advanceRegion(deployment, region, earlierAreHealthy)
  return doWithoutUpdate(deployment, machine, config, result)
}
