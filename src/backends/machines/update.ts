// Gives a Machine a new config. Fly may accept one and then revert it, as when it cannot pull the image.
import * as z from 'zod/mini'
import { SECOND } from '../../lib/time.ts'
import type { Machine } from './api.ts'
import type { Deployment } from './deployment.ts'
import { type FlyError, isPermanent } from './errors.ts'
import { healthOf } from './health.ts'
import { appSecretsOf, type MachineConfig } from './machine-config.ts'
import { countTry, type Tries, triesOf } from './memo.ts'

const MAX_UPDATES = 3
/** For this long after an update, a Machine with the old config may still be applying the new one. */
const TIME_TO_APPLY = 20 * SECOND

export type UpdateResult = 'acted' | 'waiting' | UpdateFailure
export type UpdateFailure = 'reverted' | FlyError

export const mayStillBeApplying = ({ at }: Tries): boolean => Date.now() - at < TIME_TO_APPLY

/** Sets the app's secrets. Sending the returned version with a Machine makes it boot with these values. */
export async function setSecrets(deployment: Deployment): Promise<number | undefined> {
  const values = appSecretsOf(deployment.resource)
  if (Object.keys(values).length === 0) return undefined
  const reply = z.object({ version: z.number() })
  deployment.secretsVersion ??= (
    await deployment.call('POST', '/secrets', { body: { values }, reply })
  ).version
  return deployment.secretsVersion
}

export async function sendUpdate(
  deployment: Deployment,
  machine: Machine,
  config: MachineConfig,
): Promise<void> {
  const isResting = healthOf(machine).state === 'resting'
  const metadata = { ...config.metadata, left_stopped: isResting ? 'true' : undefined }
  const others = deployment.memo.restingIds?.filter((id) => id !== machine.id) ?? []
  deployment.memo.restingIds = isResting ? [...others, machine.id] : others
  await deployment.call('POST', `/machines/${machine.id}`, {
    body: {
      config: { ...config, metadata },
      skip_launch: isResting,
      min_secrets_version: await setSecrets(deployment),
    },
  })
}

/** Updates a Machine that lacks `config`. If the config was sent before and is still missing, Fly reverted it. */
export async function tryUpdate(
  deployment: Deployment,
  machine: Machine,
  config: MachineConfig,
): Promise<UpdateResult> {
  const { updates } = deployment.memo
  const tries = triesOf(updates[machine.region], config.metadata.fingerprint)
  if (mayStillBeApplying(tries)) return 'waiting'
  if (tries.count >= MAX_UPDATES) return 'reverted'
  try {
    await sendUpdate(deployment, machine, config)
  } catch (error) {
    if (isPermanent(error)) return error
    throw error
  }
  updates[machine.region] = countTry(tries)
  return 'acted'
}
