// The service on simulated Machines, which run no image.
import { backendContract, simulateMachines } from 'fly-extension-provider/testing'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { valkey } from '../valkey.ts'

const spec = { plan: 'small', primaryRegion: 'iad', readRegions: [], ipAddress: 'fdaa::1', options: {} }

const machines = await simulateMachines()
beforeEach(() => {
  vi.stubGlobal('fetch', machines.fetch)
  vi.useFakeTimers({ toFake: ['Date'] })
})
afterEach(() => {
  vi.unstubAllGlobals()
  vi.useRealTimers()
})

describe('the contract', () => {
  const options = {
    env: machines.env,
    inventory: machines.inventory,
    spec: { ...spec, readRegions: ['syd'] },
    // Simulated Machines go by the clock, so a wait only has to move it.
    wait: (seconds) => vi.setSystemTime(Date.now() + seconds * 1000),
  }
  for (const { name, run } of backendContract(valkey, options)) it(name, run)
})

it('gives the app a URL for writes and one for reads, each with the password', async () => {
  const { config, secrets } = await valkey.credentials(spec, {})
  expect(config).toEqual({
    VALKEY_URL: `redis://default:${secrets.PASSWORD}@[fdaa::1]:6379`,
    VALKEY_READ_URL: `redis://default:${secrets.PASSWORD}@[fdaa::1]:6380`,
  })
})

it('allows a third read region on the large plan only', async () => {
  const wanted = { ...spec, readRegions: ['mad', 'syd', 'gru'] }
  expect(await valkey.validate(wanted, {})).toContain('read_regions may name 2')
  expect(await valkey.validate({ ...wanted, plan: 'large' }, {})).toBeUndefined()
})
