import { createTestProvider } from 'fly-extension-provider/testing'
import { expect, it } from 'vitest'
import { backend } from '../src/backend.ts'
import { env, sendEvent } from './support.ts'

it('takes events for a month, and bills $5 for it', async () => {
  using provider = await createTestProvider({ backend, env })
  const { id, config } = await provider.provision({ plan: 'starter' })
  expect((await sendEvent(config)).ok).toBe(true)
  await provider.advance({ months: 1 })
  await provider.delete(id)
  // Its data is kept for a week, and then `destroy` runs.
  await provider.advance({ days: 8 })
  expect((await provider.bill()).totalCosts).toBe(500)
  expect(provider.webhooks.map(({ action }) => action)).toEqual(['resource.created', 'resource.deleted'])
})
