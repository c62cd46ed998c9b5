// Gives a Machine a new config. Fly may accept one and then revert it, as when it cannot pull the image.
import * as z from 'zod/mini'
import { SECOND } from '../../lib/time.ts'
import type { Machine } from './api.ts'
import type { Site } from './deployment.ts'
import { type FlyError, isFinal } from './errors.ts'
import { healthOf } from './health.ts'
import { appSecretsOf, type MachineConfig } from './machine-config.ts'
import { oneMore, type Tries, triesOf } from './memo.ts'

const MAX_UPDATES = 3
/** Until then, a Machine that looks as it did before may only be slow to show its update. */
const TIME_TO_SHOW = 20 * SECOND

export type UpdateResult = 'acted' | 'waiting' | Setback
export type Setback = 'reverted' | FlyError

export const mayYetShow = ({ at }: Tries): boolean => Date.now() - at < TIME_TO_SHOW

/** Returns the version, which makes sure that a Machine boots with these values. */
export async function setSecrets(site: Site): Promise<number | undefined> {
  const values = appSecretsOf(site.resource)
  if (Object.keys(values).length === 0) return undefined
  const reply = z.object({ version: z.number() })
  site.secretsVersion ??= (await site.call('POST', '/secrets', { body: { values }, reply })).version
  return site.secretsVersion
}

export async function sendUpdate(site: Site, machine: Machine, config: MachineConfig): Promise<void> {
  const isResting = healthOf(machine).state === 'resting'
  const metadata = { ...config.metadata, left_stopped: isResting ? 'true' : undefined }
  const others = site.memo.restingIds?.filter((id) => id !== machine.id) ?? []
  site.memo.restingIds = isResting ? [...others, machine.id] : others
  await site.call('POST', `/machines/${machine.id}`, {
    body: {
      config: { ...config, metadata },
      skip_launch: isResting,
      min_secrets_version: await setSecrets(site),
    },
  })
}

/** For a Machine that does not have the config. If it was sent before, Fly has reverted it. */
export async function tryUpdate(site: Site, machine: Machine, config: MachineConfig): Promise<UpdateResult> {
  const { updates } = site.memo
  const tries = triesOf(updates[machine.region], config.metadata.fingerprint)
  if (mayYetShow(tries)) return 'waiting'
  if (tries.count >= MAX_UPDATES) return 'reverted'
  try {
    await sendUpdate(site, machine, config)
  } catch (error) {
    if (isFinal(error)) return error
    throw error
  }
  updates[machine.region] = oneMore(tries)
  return 'acted'
}
