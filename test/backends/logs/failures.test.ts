// When a Durable Object throws. test/e2e/full-store.test.ts has one that really runs out of pages.
import { runInDurableObject } from 'cloudflare:test'
import { env } from 'cloudflare:workers'
import { expect, it, vi } from 'vitest'
import { createLogsWorld } from '../../support/logs-world.ts'

const METHODS = ['configure', 'append', 'read', 'usage', 'erase']
const failure = (flags) => Object.assign(new Error('Network connection lost.'), flags)
const RETRYABLE = failure({ retryable: true })

/** `failNext` makes calls throw after they have done their work. A stub that has thrown stays broken. */
async function createFlakyWorld() {
  const planned = Object.fromEntries(METHODS.map((method) => [method, []]))
  const calls = []
  function getByName(name) {
    let broken = null
    const flaky =
      (method) =>
      async (...args) => {
        if (broken) throw broken
        calls.push(method)
        const result = await env.LOG_STORES.getByName(name)[method](...args)
        broken = planned[method].shift()
        if (broken) throw broken
        return result
      }
    return Object.fromEntries(METHODS.map((method) => [method, flaky(method)]))
  }
  return Object.assign(await createLogsWorld({ env: { LOG_STORES: { getByName } } }), {
    failNext: (method, ...errors) => planned[method].push(...errors),
    callsOf: (method) => calls.filter((called) => called === method).length,
  })
}

it('reads again after a dropped connection, or a reset that a write caused', async () => {
  const world = await createFlakyWorld()
  await world.ingest('kept')
  world.failNext('read', RETRYABLE, new Error('database or disk is full: SQLITE_FULL'))
  expect(await world.messagesOf()).toEqual(['kept'])
})

it.each([
  ['keeps dropping', RETRYABLE, 3, 503],
  ['is overloaded', failure({ retryable: true, overloaded: true }), 1, 503],
  ['fails for another reason', new TypeError('A bug.'), 1, 500],
])('stops reading from a store that %s', async (_name, error, calls, status) => {
  const world = await createFlakyWorld()
  world.failNext('read', error, error, error, error)
  expect([(await world.query()).status, world.callsOf('read')]).toEqual([status, calls])
})

it('does not repeat a write whose reply was lost', async () => {
  const world = await createFlakyWorld()
  world.failNext('append', RETRYABLE)
  const { status, headers } = await world.ingest('once')
  expect([status, headers.has('Retry-After')]).toEqual([503, true])
  expect(await world.messagesOf()).toEqual(['once'])
})

it('provisions and deletes through dropped connections, with no later attempt', async () => {
  const world = await createFlakyWorld()
  for (const method of ['configure', 'usage', 'erase']) world.failNext(method, RETRYABLE)
  const { id } = await world.createReady({ name: 'second' })
  expect((await world.get(id)).status).toBe('ready')
  await world.fly('DELETE', `/extensions/${id}`)
  await world.cleanUp()
  expect(world.callsOf('erase')).toBe(2)
  expect(world.logs.filter((line) => JSON.stringify(line).includes(RETRYABLE.message))).toEqual([])
})

it("answers 507 before the store reaches Cloudflare's limit", async () => {
  const world = await createLogsWorld()
  await world.ingest('kept')
  await runInDurableObject(env.LOG_STORES.getByName(world.id), (_store, { storage }) => {
    vi.spyOn(storage.sql, 'databaseSize', 'get').mockReturnValue(9.95e9)
  })
  expect((await world.ingest('refused')).status).toBe(507)
  expect(await world.messagesOf()).toEqual(['kept'])
})
