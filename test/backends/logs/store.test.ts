import { runDurableObjectAlarm, runInDurableObject } from 'cloudflare:test'
import { env } from 'cloudflare:workers'
import { expect, it, vi } from 'vitest'
import { DEFAULT_PLANS } from '../../../src/backends/logs/plans.ts'
import { rows } from '../../support/database.ts'
import { createLogsWorld } from '../../support/logs-world.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../../support/world.ts'

const storeOf = ({ id }) => env.LOG_STORES.getByName(id)
const used = async (world) => (await world.get(world.id)).usage.ingested.used

it('is placed near its primary region', async () => {
  const getByName = vi.fn((name) => env.LOG_STORES.getByName(name))
  const world = await createLogsWorld({ env: { LOG_STORES: { getByName } } })
  for (const primary_region of ['syd', 'mad', 'zzz']) await world.createReady({ primary_region })
  expect(getByName.mock.calls.slice(1).map(([, { locationHint }]) => locationHint)).toEqual([
    'oc',
    'weur',
    undefined,
  ])
})

it('asks a shipper to wait until it is ready', async () => {
  const world = await createLogsWorld()
  const { config } = await world.create()
  const ingest = () => world.call(config.LOGS_TOKEN, 'POST', config.LOGS_URL, ['early'])
  const early = await ingest()
  expect([early.status, early.headers.get('Retry-After')]).toEqual([503, '2'])
  await world.drain()
  expect((await ingest()).status).toBe(200)
})

it('meters the bytes of the lines alone, collects while in use, and then rests', async () => {
  const world = await createLogsWorld()
  await world.ingest('\uFEFFcafé\r\n\r\nabc\r\n')
  await world.run(5 * SECOND)
  expect(await used(world)).toBe(8)
  await world.run(49 * MINUTE)
  await world.ingest('12345')
  await world.run(2 * HOUR, MINUTE)
  expect(await used(world)).toBe(13)
  expect(await rows('SELECT due_at FROM resources')).toEqual([{ due_at: null }])
})

it('bills the last lines before a deletion, and stores none after it', async () => {
  const world = await createLogsWorld()
  const elsewhere = world.otherIsolate()
  const ingest = () => world.call(world.config.LOGS_TOKEN, 'POST', world.config.LOGS_URL, { a: 1 }, elsewhere)
  await ingest()
  await world.fly('DELETE', `/extensions/${world.id}`)
  await world.drain()
  expect((await ingest()).status, 'the other isolate has not heard yet').toBe(200)
  await world.cleanUp()
  expect((await ingest()).status).toBe(401)
  expect(await rows('SELECT quantity FROM usage')).toEqual([{ quantity: 14 }])
  expect(await runInDurableObject(storeOf(world), (_store, { storage }) => [...storage.kv.list()])).toEqual(
    [],
  )
})

it('over a capped plan stores nothing, until the next month or an upgrade', async () => {
  const { free, pro } = DEFAULT_PLANS
  const plans = { pro, free: { ...free, meters: { ingested: { ...free.meters.ingested, included: 10 } } } }
  const world = await createLogsWorld({ plan: 'free', plans })
  const statuses = await Promise.all(
    ['123456', '123456'].map(async (line) => (await world.ingest(line)).status),
  )
  expect(statuses.sort()).toEqual([200, 402])
  expect((await world.ingest('1\n2345')).body.error).toContain(
    "Nothing was stored: this would pass the plan's 10 bytes a month",
  )
  expect(await world.messagesOf()).toEqual(['123456'])
  world.jump('2095-04-01')
  expect((await world.ingest('1234567890')).status).toBe(200)
  await world.fly('PATCH', `/extensions/${world.id}`, { plan: 'pro' })
  await world.drain()
  expect((await world.ingest('more')).status).toBe(200)
})

it("drops lines after the plan's retention, by an alarm that stops when the store is empty", async () => {
  const world = await createLogsWorld({ plan: 'pro' })
  const alarm = () => runInDurableObject(storeOf(world), (_store, { storage }) => storage.getAlarm())
  const start = Date.now()
  await world.ingest('first')
  world.jump(DAY)
  await world.ingest('second')
  expect(await alarm()).toBe(start + 30 * DAY)
  await world.fly('PATCH', `/extensions/${world.id}`, { plan: 'free' })
  await world.drain()
  for (const [day, left] of [
    [3, ['second']],
    [4, []],
  ]) {
    expect(await alarm()).toBe(start + day * DAY)
    world.jump(start + day * DAY - Date.now())
    await runDurableObjectAlarm(storeOf(world))
    expect(await world.messagesOf()).toEqual(left)
  }
  expect(await alarm()).toBeNull()
})
