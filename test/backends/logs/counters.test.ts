// Usage and line numbers are written only now and then. version-2.json is a store between two such times: never edit it.
import { evictDurableObject, runDurableObjectAlarm, runInDurableObject } from 'cloudflare:test'
import { env } from 'cloudflare:workers'
import { expect, it } from 'vitest'
import { splitLines } from '../../../src/backends/logs/parsing/split-lines.ts'
import { DEFAULT_PLANS } from '../../../src/backends/logs/plans.ts'
import { toBatch } from '../../../src/backends/logs/storage/chunks.ts'
import { createLogsWorld } from '../../support/logs-world.ts'
import { DAY, SECOND } from '../../support/world.ts'
import { rowsWritten } from './rows.ts'
import version2 from './version-2.json'

const storeOf = ({ id }) => env.LOG_STORES.getByName(id)
const inStore = (world, work) =>
  runInDurableObject(storeOf(world), (store, { storage }) => work(storage, store))
const usageOf = async (world) => await storeOf(world).usage('2095-01-01', { close: false })
const batchOf = (text) => toBatch(splitLines(Buffer.from(text)), Date.now())
const rowsOfAppend = (world, text) =>
  inStore(world, (storage, store) => rowsWritten(storage, () => store.append(batchOf(text))))

const restart = (world) => evictDurableObject(storeOf(world))

const contentsOf = (world) =>
  inStore(world, ({ kv, sql }) => ({
    state: kv.get('state'),
    chunks: [
      ...sql.exec('SELECT id, lines, oldest, newest, received_at, CAST(data AS TEXT) FROM chunks').raw(),
    ],
    usage: [...sql.exec('SELECT * FROM usage').raw()],
  }))

/** What version 1 does with one line of text. */
const appendAsVersion1 = (world, line) =>
  inStore(world, ({ kv, sql }) => {
    const state = kv.get('state')
    const data = Buffer.from(`${Date.now()} ${line}`)
    sql.exec('INSERT INTO chunks VALUES (?1, 1, ?2, ?2, ?2, ?3)', state.tail + 1, Date.now(), data)
    sql.exec(
      "INSERT INTO usage VALUES ('2095-03-10', ?1) ON CONFLICT DO UPDATE SET bytes = bytes + ?1",
      line.length,
    )
    kv.put('state', { ...state, tail: state.tail + 1 })
  })

it('writes two rows for a small request, an alarm for the first, and two for a collection that finds new lines', async () => {
  const world = await createLogsWorld({ plan: 'free' })
  const collect = () =>
    inStore(world, (storage, store) =>
      rowsWritten(storage, () => store.usage('2095-03-10', { close: false })),
    )
  expect(await rowsOfAppend(world, 'first')).toBe(3)
  for (let count = 0; count < 20; count++) expect(await rowsOfAppend(world, 'one\ntwo')).toBe(2)
  await restart(world)
  expect(await rowsOfAppend(world, 'after a restart')).toBe(2)
  expect([await collect(), await collect(), await rowsOfAppend(world, 'more')]).toEqual([2, 0, 2])
})

it('writes one row as a small request expires, and one for the next alarm', async () => {
  const world = await createLogsWorld()
  for (let count = 0; count < 10; count++) await world.ingest('old')
  world.jump(30 * DAY)
  await world.ingest('new')
  await usageOf(world)
  expect(await inStore(world, (storage, store) => rowsWritten(storage, () => store.alarm()))).toBe(10 + 1)
})

it('writes four rows for 1,000 lines of 350 bytes, and two more with each MiB', async () => {
  const world = await createLogsWorld()
  await world.ingest('sets the alarm')
  const written = []
  for (let count = 0; count < 4; count++)
    written.push(await rowsOfAppend(world, `${'x'.repeat(350)}\n`.repeat(1000)))
  expect(written).toEqual([4, 4, 6, 4])
})

it.each([
  ['text', 'café 🙂'],
  ['JSON', '{"time":"2095-03-10T10:00:00Z"}'],
  ['a line whose time has fewer digits', '{"time":"1999-01-01T00:00:00Z"}'],
  ['a large body', 'x'.repeat(200_000), 3],
  ['more lines than are reserved', 'x', 10_001],
])('meters %s by the day, through restarts and expiry', async (_name, line, count = 1) => {
  const world = await createLogsWorld()
  const ingest = () => world.ingest(`${line}\n`.repeat(count))
  await ingest()
  await restart(world)
  await ingest()
  world.jump(DAY)
  await ingest()
  await restart(world)
  world.jump(30 * DAY)
  await runDurableObjectAlarm(storeOf(world))
  await restart(world)
  expect(await world.search()).toEqual({ entries: [], tail: 3 * count })
  const bytes = Buffer.byteLength(line) * count
  expect(await usageOf(world)).toEqual([
    { day: '2095-03-10', bytes: 2 * bytes },
    { day: '2095-03-11', bytes },
  ])
})

it('refuses the first byte over the cap after a restart, and keeps nothing of a large body that passes it', async () => {
  const { free } = DEFAULT_PLANS
  const plans = { free: { ...free, meters: { ingested: { ...free.meters.ingested, included: 500_001 } } } }
  const world = await createLogsWorld({ plan: 'free', plans })
  const lines = `${'x'.repeat(1000)}\n`.repeat(500)
  await world.ingest('a')
  await restart(world)
  expect((await world.ingest(`${lines}b`)).status).toBe(402)
  expect(await world.search()).toMatchObject({ entries: [{ message: 'a' }], tail: 1 })
  expect((await world.ingest(lines)).status).toBe(200)
  await restart(world)
  expect((await world.ingest('c')).status).toBe(402)
  expect(await usageOf(world)).toEqual([{ day: '2095-03-10', bytes: 500_001 }])
})

it('writes version 2 as its sample has it, and opens that', async () => {
  const world = await createLogsWorld()
  await world.ingest('recorded')
  await usageOf(world)
  await world.ingest('café\n{"msg":"late"}')
  expect(await contentsOf(world)).toEqual(version2)
  await restart(world)
  expect(await world.messagesOf()).toEqual(['late', 'café', 'recorded'])
  expect(await usageOf(world)).toEqual([{ day: '2095-03-10', bytes: 27 }])
})

it("goes on from version 1's lines, usage and cursors", async () => {
  const world = await createLogsWorld()
  await inStore(world, ({ kv }) =>
    kv.put('state', { version: 1, tail: 0, widest: 0, limits: { retention: DAY } }),
  )
  for (const line of ['one', 'two']) await appendAsVersion1(world, line)
  await restart(world)
  const last = Number.MAX_SAFE_INTEGER
  const cursor = [2, last, last, 0, 0, Date.now(), 2].join('.')
  await world.ingest('three')
  expect(await world.messagesOf({ cursor })).toEqual(['one'])
  expect(await world.search({ after: 2 })).toMatchObject({ entries: [{ message: 'three' }], tail: 3 })
  expect(await usageOf(world)).toEqual([{ day: '2095-03-10', bytes: 11 }])
})

it('counts each line once when version 1 has written in between', async () => {
  const world = await createLogsWorld()
  await world.ingest('before')
  await appendAsVersion1(world, 'during')
  await restart(world)
  world.jump(SECOND)
  await world.ingest('after')
  expect(await world.messagesOf()).toEqual(['after', 'during', 'before'])
  expect(await usageOf(world)).toEqual([{ day: '2095-03-10', bytes: 17 }])
})
