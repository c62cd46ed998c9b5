import { env as bindings } from 'cloudflare:workers'
import { createTestProvider } from 'fly-extension-provider/testing'
import { expect, it } from 'vitest'
import { backend } from '../src/backend.ts'
import { connect, env, inventory, isAlive, run, succeeds } from './support.ts'

it('keeps a table for a month, and bills $5 for it', async () => {
  using provider = await createTestProvider({ backend, env: { ...bindings, ...env } })
  const database = await provider.provision({ plan: 'starter' })
  await run(database, "CREATE TABLE notes AS SELECT 'hello' AS text")
  await provider.advance({ months: 1 })
  expect((await run(database, 'SELECT text FROM notes')).rows).toEqual([{ text: 'hello' }])
  await provider.delete(database.id)
  // Its data is kept for a week, and then `destroy` runs.
  await provider.advance({ days: 8 })
  expect((await provider.bill()).totalCosts).toBe(500)
})

it('locks a deleted database, gives its rows back when it is restored, and drops it after a week', async () => {
  using provider = await createTestProvider({ backend, env: { ...bindings, ...env } })
  const database = await provider.provision({ plan: 'starter' })
  await run(database, "CREATE TABLE notes AS SELECT 'hello' AS text")
  const session = await connect(database)
  await provider.delete(database.id)
  expect([await isAlive(session), await succeeds(run(database, 'SELECT 1'))]).toEqual([false, false])

  await provider.advance({ days: 6 })
  await provider.admin('POST', `/resources/${database.id}/restore`)
  await provider.advance({ minutes: 1 })
  expect((await run(database, 'SELECT text FROM notes')).rows).toEqual([{ text: 'hello' }])

  await provider.delete(database.id)
  await provider.advance({ days: 8 })
  expect(await inventory(database)).toEqual([])
})
