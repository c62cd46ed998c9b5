import { env as bindings } from 'cloudflare:workers'
import { createTestProvider } from 'fly-extension-provider/testing'
import { expect, it } from 'vitest'
import { backend } from '../src/backend.ts'
import { env, run } from './support.ts'

it('keeps a table for a month, and bills $5 for it', async () => {
  using provider = await createTestProvider({ backend, env: { ...bindings, ...env } })
  const database = await provider.provision({ plan: 'starter' })
  await run(database, "CREATE TABLE notes AS SELECT 'hello' AS text")
  await provider.advance({ months: 1 })
  expect((await run(database, 'SELECT text FROM notes')).rows).toEqual([{ text: 'hello' }])
  await provider.delete(database.id)
  expect((await provider.bill()).totalCosts).toBe(500)
})
