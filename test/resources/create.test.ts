// A POST to a backend whose own system issues the credentials, and any POST that we do not answer with 200.
import { describe, expect, it, vi } from 'vitest'
import { sleep } from '../../src/lib/time.ts'
import { dump, rows } from '../support/database.ts'
import { fakeBackend, pauseAt } from '../support/fake-backend.ts'
import { flyRequest, order } from '../support/fly.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld, HOUR, MINUTE } from '../support/world.ts'

const post = (world, fields) => world.fly('POST', '/extensions', order({ id: 'e', ...fields }))
const atOnce = (count, request) => Promise.all(Array.from({ length: count }, request))

async function expectNoTrace(world) {
  await world.run(HOUR)
  expect((await world.get('e')).status).toBe(404)
  expect(world.webhooks.filter(({ body }) => body.resource_id === 'e')).toEqual([])
  expect(await rows("SELECT * FROM plan_periods WHERE resource_id = 'e'")).toEqual([])
  expect(world.backend.find ? world.backend.find('e') : world.backend.held.get('e')).toBeUndefined()
}

async function expectSuccess(world) {
  const { config } = await world.create({ id: 'e' })
  await world.run(HOUR)
  expect(await world.get('e')).toMatchObject({ status: 'ready', config })
  expect(world.announced('e')).toEqual(['resource.created ready'])
  if (world.backend.works)
    expect([world.backend.works(config), world.backend.projects.length]).toEqual([true, 1])
}

it('twenty POSTs at once create one project, and a repeat calls the vendor for nothing', async () => {
  const backend = vendorBackend({ around: (effect) => sleep(30).then(effect), validate: vi.fn() })
  const world = await createWorld({ backend })
  const replies = await atOnce(20, () => world.create({ id: 'e' }))
  backend.validate.mockClear()
  replies.push(await world.create({ id: 'e' }))

  expect(replies).toEqual(
    Array(21).fill({ id: 'e', name: 'my-extension', config: { KEY: backend.find('e').keys[0] } }),
  )
  expect([backend.calls, backend.validate.mock.calls]).toEqual([['find', 'create'], []])
  await expectSuccess(world)
})

it('create runs once the row is stored, and may rename, keep a memo and mint a token', async () => {
  const seen = []
  const backend = fakeBackend({
    credentials: undefined,
    async create(_resource, { mintToken, serviceUrl }) {
      seen.push(await rows('SELECT lease_id IS NOT NULL AS leased FROM resources'))
      return {
        name: 'renamed',
        memo: { project: 7 },
        config: { URL: serviceUrl, TOKEN: await mintToken('T') },
      }
    },
  })
  const world = await createWorld({ backend })
  const { name, config } = await world.createReady({ id: 'e' })
  expect([seen, name, backend.held.get('e')]).toMatchObject([
    [[{ leased: 1 }]],
    'renamed',
    { name, memo: { project: 7 } },
  ])
  const call = await world.fetch(`${config.URL}/call`, {
    method: 'POST',
    headers: { Authorization: config.TOKEN },
  })
  expect(call.body.error).toContain('no such route')
})

it('a Refusal is a 400 with its message, for all who wait, and costs the owner of the name nothing', async () => {
  const backend = vendorBackend({ around: (effect) => sleep(50).then(effect) })
  const world = await createWorld({ backend })
  await world.createReady({ id: 'owner' })
  const refusal = { status: 400, error: 'The name my-extension is unavailable.' }
  expect((await atOnce(8, () => post(world))).map(({ body }) => body)).toEqual(Array(8).fill(refusal))
  expect(backend.calls.filter((call) => call === 'create')).toHaveLength(2)
  await expectNoTrace(world)
  expect((await world.create({ id: 'e', name: 'another' })).name).toBe('another')
  expect(backend.projects.map(({ id }) => id)).toEqual(['owner', 'e'])
})

it("a deleted id, and another organization's, never reach the vendor", async () => {
  const world = await createWorld({ backend: vendorBackend() })
  await world.createReady({ id: 'e' })
  const rival = await post(world, { organization_id: 'rival' })
  await world.fly('DELETE', '/extensions/e')
  await world.drain()
  expect([rival.status, (await post(world)).status, world.backend.projects]).toEqual([409, 409, []])
})

it('a signed POST that succeeded cannot be replayed, and one that failed can be sent again', async () => {
  const world = await createWorld({ backend: vendorBackend() })
  const request = flyRequest('POST', '/extensions', order({ id: 'e' }))
  vi.spyOn(world.backend, 'create').mockRejectedValueOnce(new Error('down'))
  const statuses = []
  for (let count = 0; count < 3; count++) statuses.push((await world.fetch(...request)).status)
  expect(statuses).toEqual([503, 200, 401])
  await expectSuccess(world)
})

/** Holds back one of the POST's D1 calls, `before` or after it takes effect, until the POST has failed. */
const slowDatabase = (trip, isBefore) => async (world) => {
  const [reached, resumed] = [Promise.withResolvers(), Promise.withResolvers()]
  const stall = () => {
    reached.resolve()
    return resumed.promise
  }
  world.db.around = async (run) => {
    if (world.db.trips !== trip) return run()
    if (isBefore) await stall()
    const results = await run()
    if (!isBefore) await stall()
    return results
  }
  const reply = await world.outOfTime(() => post(world), reached.promise)
  resumed.resolve()
  return reply
}

const FAILURES = [
  [
    'create throws after it has made the project',
    vendorBackend,
    (world) => {
      const { create } = world.backend
      vi.spyOn(world.backend, 'create').mockImplementationOnce(async (resource) => {
        await create(resource)
        throw new Error('secret detail')
      })
      return post(world)
    },
  ],
  [
    'create returns a config that flyctl would crash on',
    vendorBackend,
    (world) => {
      vi.spyOn(world.backend, 'create').mockResolvedValueOnce({ config: { PORT: 1 } })
      return post(world)
    },
  ],
  [
    'create finishes after the deadline',
    vendorBackend,
    async (world) => {
      const { reached, resume } = pauseAt(world.backend, 'create')
      const reply = await world.outOfTime(() => post(world), reached)
      resume()
      return reply
    },
  ],
  [
    'a reserve that is required fails after it has made something',
    () => fakeBackend({ requiresReserve: true, reserve: vi.fn() }),
    (world) => {
      world.backend.reserve.mockImplementationOnce((resource) => {
        world.backend.held.set(resource.id, resource)
        throw new Error('secret detail')
      })
      return post(world)
    },
  ],
  ["create's row is stored late", vendorBackend, slowDatabase(2, true)],
  ["create's result is stored late", vendorBackend, slowDatabase(3, true)],
  ["create's result is stored, but D1 says so late", vendorBackend, slowDatabase(3, false)],
  ['chosen credentials are stored late', fakeBackend, slowDatabase(1, true)],
  ['chosen credentials are stored, but D1 says so late', fakeBackend, slowDatabase(1, false)],
  [
    'a reserved resource is stored, but D1 says so late',
    () => fakeBackend({ reserve() {} }),
    slowDatabase(1, false),
  ],
  [
    'D1 commits and then goes down for a minute',
    fakeBackend,
    async (world) => {
      world.db.around = async (run) => {
        if (world.db.trips === 1) await run()
        throw new Error('D1 is overloaded')
      }
      const reply = await post(world)
      await world.run(MINUTE, HOUR)
      world.db.around = (run) => run()
      return reply
    },
  ],
]

describe.each(FAILURES)('when %s', (_name, makeBackend, failPost) => {
  async function setUp() {
    const world = await createWorld({ backend: makeBackend() })
    const { status, text } = await failPost(world)
    expect([Math.floor(status / 100), text]).toEqual([5, expect.not.stringContaining('secret')])
    await world.settle()
    return world
  }

  it('nothing is announced, billed or left, and the id can be sent again afterwards', async () => {
    const world = await setUp()
    await expectNoTrace(world)
    await expectSuccess(world)
  })

  it('the id can be sent again at once', async () => expectSuccess(await setUp()))
})

it('create is told to stop at the deadline, and nothing runs beside it until it has', async () => {
  const world = await createWorld({ backend: vendorBackend() })
  const { reached, resume } = pauseAt(world.backend, 'create')
  const create = vi.spyOn(world.backend, 'create')
  await world.outOfTime(() => post(world), reached)
  expect(create.mock.calls[0][1].signal.aborted).toBe(true)

  const retry = post(world)
  await world.consume([{ body: { version: 1, kind: 'resource', resourceId: 'e' } }])
  await sleep(200)
  expect(world.backend.calls).toEqual([])
  resume()
  expect([(await retry).status, world.backend.projects.length]).toEqual([200, 1])
})

it('what a failed create makes after the first destroy is destroyed too', async () => {
  const world = await createWorld({
    backend: vendorBackend({ create: () => Promise.reject(new Error('cut')) }),
  })
  await post(world)
  await world.run(5 * MINUTE)
  world.backend.projects.push({ id: 'e' })
  await expectNoTrace(world)
  expect((await dump()).resources).toMatchObject([{ status: 'deleted', sealed_secrets: null }])
})

it('a POST that fails takes nothing from one that was answered', async () => {
  const world = await createWorld()
  const [committed, resumed] = [Promise.withResolvers(), Promise.withResolvers()]
  world.db.around = async (run) => {
    const isFirst = world.db.trips === 1
    const results = await run()
    if (isFirst) committed.resolve()
    if (isFirst) await resumed.promise
    return results
  }
  const repeat = committed.promise.then(() => post(world))
  expect([(await world.outOfTime(() => post(world), repeat)).status, (await repeat).status]).toEqual([
    503, 200,
  ])
  resumed.resolve()
  await world.run(HOUR)
  expect(await world.get('e')).toMatchObject({ status: 'ready', config: (await repeat).body.config })
})

it('a second POST keeps the Fly app that the first may have made', async () => {
  const credentials = () => ({ config: { KEY: crypto.randomUUID() }, flyAppName: crypto.randomUUID() })
  const world = await createWorld({ backend: fakeBackend({ credentials }) })
  await slowDatabase(1, false)(world)
  await world.settle()
  const [{ fly_app_name }] = await rows('SELECT fly_app_name FROM resources')
  expect(await world.create({ id: 'e' })).toMatchObject({ fly_app_name })
})

it('a second POST is not followed by the deletion of the first', async () => {
  const world = await createWorld()
  world.answerWebhook = () => new Response(null, { status: 503 })
  await world.createReady({ id: 'e' })
  const [{ postId }] = await rows('SELECT post_ids ->> 0 AS postId FROM resources')
  await world.consume([
    { body: { version: 1, kind: 'withdrawal', resourceId: 'e', postId, postedAt: Date.now() } },
  ])
  world.answerWebhook = () => new Response()
  await expectSuccess(world)
})
