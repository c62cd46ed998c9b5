import { env } from 'cloudflare:workers'
import { createTestProvider, simulateMachines } from 'fly-extension-provider/testing'
import { expect, it, vi } from 'vitest'
import { valkey } from '../valkey.ts'

it('runs a primary and a replica for a month, and bills the plan', async () => {
  const machines = await simulateMachines()
  using _fetch = vi.spyOn(globalThis, 'fetch').mockImplementation(machines.fetch)
  using provider = await createTestProvider({ backend: valkey, env: { ...env, ...machines.env } })
  const { id } = await provider.provision({ plan: 'small', read_regions: ['syd'] })
  await provider.advance({ months: 1 })
  expect(await provider.get(id)).toMatchObject({ status: 'ready' })
  // Charges start once the Machines are up, a few seconds into the month, and are rounded down.
  expect((await provider.bill()).totalCosts).toBe(999)
})
