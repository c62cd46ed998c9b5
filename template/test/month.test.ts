import { env } from 'cloudflare:workers'
import { createTestProvider } from 'fly-extension-provider/testing'
import { expect, it } from 'vitest'
import { backend } from '../src/backend.ts'

it('serves flags for a month, and bills $3 for it', async () => {
  using provider = await createTestProvider({ backend, env })
  const { config } = await provider.provision({ plan: 'basic' })
  const headers = { Authorization: `Bearer ${config.FLAGS_TOKEN}` }
  await provider.fetch(config.FLAGS_URL, { method: 'PUT', headers, body: 'beta=on' })
  await provider.advance({ months: 1 })
  expect(await (await provider.fetch(config.FLAGS_URL, { headers })).text()).toBe('beta=on')
  expect((await provider.bill()).totalCosts).toBe(300)
})
