import { describe, expect, it } from 'vitest'
import { dump, rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { flyRequest, machineEvent, order } from '../support/fly.ts'
import { createWorld } from '../support/world.ts'

describe.each(['signed', 'bearer'])('in the %s dialect', (dialect) => {
  it('an extension is provisioned, polled, updated, listed and deleted', async () => {
    const world = await createWorld()
    const call = (method, path, body) => world.fly(method, path, body, { dialect })
    const created = await call('POST', '/extensions', order({ id: 'e1', primary_region: 'mad' }))
    expect(created.body).toEqual({ id: 'e1', name: 'my-extension', config: { FAKE_KEY: expect.any(String) } })
    expect((await call('GET', '/extensions/e1')).body.status).toBe('pending')
    await world.drain()
    expect((await call('GET', '/extensions/e1')).body).toEqual({
      ...created.body,
      organization_id: 'acme',
      status: 'ready',
      plan: 'small',
      primary_region: 'mad',
      read_regions: [],
      options: {},
      usage: { calls: { used: 0, included: 100, unit: 'calls' } },
    })
    expect((await call('PATCH', '/extensions/e1', order({ id: 'e1', name: 'new' }))).body).toEqual({
      ...created.body,
      name: 'new',
    })
    expect((await call('GET', '/organizations/acme')).body).toEqual({ id: 'acme', name: 'Acme' })
    expect((await call('GET', '/organizations/acme/extensions')).body).toMatchObject([
      { id: 'e1', name: 'new' },
    ])

    expect((await call('DELETE', '/extensions/e1')).status).toBe(200)
    for (const [method, body] of [['GET'], ['DELETE'], ['PATCH', { name: 'x' }]]) {
      expect((await call(method, '/extensions/e1', body)).body).toEqual({
        error: 'There is no such extension.',
        status: 404,
      })
    }
    expect((await call('GET', '/organizations/acme/extensions')).body).toEqual([])
    for (const path of ['', '/extensions', '/billing']) {
      expect((await call('GET', `/organizations/nobody${path}`)).status).toBe(404)
    }
  })
})

describe('POST', () => {
  it('records the organization, the user and the role', async () => {
    const world = await createWorld()
    await world.create({ user_name: 'One' })
    await world.create({ organization_name: 'Acme Inc', user_role: 'billing_manager' })
    expect(await dump()).toMatchObject({
      organizations: [{ id: 'acme', name: 'Acme Inc' }],
      users: [{ id: 'user-1', email: 'one@customer.fly.test', name: 'One' }],
      memberships: [{ user_id: 'user-1', organization_id: 'acme', role: 'member' }],
    })
  })

  it('gives twenty requests at once, and one later, the same reply and one resource', async () => {
    const credentials = async (_spec, { mintToken }) => ({ config: { TOKEN: await mintToken('TOKEN') } })
    const world = await createWorld({ backend: fakeBackend({ credentials }) })
    const replies = await Promise.all(Array.from({ length: 20 }, () => world.create({ id: 'same' })))
    await world.drain()
    replies.push(await world.create({ id: 'same' }))
    expect(new Set(replies.map((reply) => JSON.stringify(reply))).size).toBe(1)
    const { resources, tokens } = await dump()
    expect([resources.length, tokens.length]).toEqual([1, 1])
    expect(world.announced('same')).toEqual(['resource.created ready'])
  })

  it("refuses another organization's id and a deleted id, and stores nothing", async () => {
    const world = await createWorld()
    await world.createReady({ id: 'theirs' })
    await world.createReady({ id: 'gone' })
    await world.fly('DELETE', '/extensions/gone')
    await world.drain()
    const before = await dump()
    expect(
      (await world.fly('POST', '/extensions', order({ id: 'theirs', organization_id: 'rival' }))).status,
    ).toBe(409)
    expect((await world.fly('POST', '/extensions', order({ id: 'gone' }))).status).toBe(409)
    expect(await dump()).toEqual(before)
  })

  it('treats a name as a label, and any id as text', async () => {
    const world = await createWorld()
    const ids = ["a'--;", 'b/c?d=%25#e', 'back\\slash', 'events', '__proto__']
    for (const id of ids) await world.createReady({ id, name: "Robert'); DROP TABLE resources;--" })
    for (const id of ids)
      expect(await world.get(encodeURIComponent(id))).toMatchObject({ id, status: 'ready' })
  })

  it('does not store a config that would crash flyctl', async () => {
    const world = await createWorld({
      backend: fakeBackend({ credentials: () => ({ config: { PORT: 5432 } }) }),
    })
    expect((await world.fly('POST', '/extensions', order())).status).toBe(500)
    expect(JSON.stringify(world.logs)).toContain('config.PORT is not a string')
    expect(await rows('SELECT * FROM resources')).toEqual([])
  })

  it('succeeds when its write commits but the answer is lost', async () => {
    const world = await createWorld()
    world.db.around = async (run) => {
      const results = await run()
      if (world.db.trips === 1) throw new Error('connection lost')
      return results
    }
    const { id, config } = await world.createReady()
    expect(await world.get(id)).toMatchObject({ status: 'ready', config })
  })
})

describe('PATCH', () => {
  it('keeps what is omitted or null, and takes an empty list or false as a value', async () => {
    const world = await createWorld({ backend: fakeBackend({ flatOptions: ['eviction'] }) })
    const { id } = await world.createReady({
      primary_region: 'mad',
      read_regions: ['syd'],
      eviction: true,
      options: { a: 1, b: 2 },
    })
    await world.fly('PATCH', `/extensions/${id}`, {
      plan: 'large',
      primary_region: null,
      options: { b: 0, a: null },
    })
    expect(await world.get(id)).toMatchObject({
      read_regions: ['syd'],
      options: { eviction: true, a: 1, b: 0 },
    })
    await world.fly('PATCH', `/extensions/${id}`, { read_regions: [], eviction: false })
    await world.drain()
    expect(world.backend.held.get(id)).toMatchObject({
      name: 'my-extension',
      plan: 'large',
      primaryRegion: 'mad',
      readRegions: [],
      options: { eviction: false, a: 1, b: 0 },
    })
  })

  it('loses none of ten changes made at once', async () => {
    const world = await createWorld()
    const { id } = await world.createReady()
    await Promise.all(
      [...'abcdefghij'].map((name) => world.fly('PATCH', `/extensions/${id}`, { options: { [name]: true } })),
    )
    expect(Object.keys((await world.get(id)).options)).toHaveLength(10)
  })

  it('does no work when nothing changes, but cannot be replayed', async () => {
    const world = await createWorld()
    const { id } = await world.createReady()
    const request = flyRequest('PATCH', `/extensions/${id}`, { name: 'my-extension' })
    expect((await world.fetch(...request)).status).toBe(200)
    expect([world.messages, (await world.get(id)).status]).toEqual([[], 'ready'])
    expect((await world.fetch(...request)).status).toBe(401)
  })

  it.each([
    [{ organization_id: 'rival' }, 'organization_id cannot change'],
    [{ id: 'other' }, 'id must be the id in the URL'],
    [{ plan: 'constructor' }, 'plan must be one of: small, large, capped.'],
    [{ primary_region: 'syd' }, 'The region is fixed.'],
  ])('refuses %j, and stores nothing', async (body, reason) => {
    const validate = (wanted, { current }) =>
      current && wanted.primaryRegion ? 'The region is fixed.' : undefined
    const world = await createWorld({ backend: fakeBackend({ validate }) })
    const { id } = await world.createReady()
    const before = await dump()
    expect((await world.fly('PATCH', `/extensions/${id}`, body)).body).toEqual({
      status: 400,
      error: expect.stringContaining(reason),
    })
    expect(await dump()).toEqual(before)
  })

  it('lets a resource keep a retired plan that nobody can choose', async () => {
    const world = await createWorld()
    const { id } = await world.createReady()
    world.backend.plans.small.retired = true
    expect((await world.fly('POST', '/extensions', order({ id, plan: 'small' }))).status).toBe(200)
    expect((await world.fly('PATCH', `/extensions/${id}`, { name: 'new', plan: 'small' })).status).toBe(200)
    expect((await world.fly('POST', '/extensions', order({ plan: 'small' }))).body.error).toBe(
      'plan must be one of: large, capped.',
    )
  })
})

it('lists extensions a page at a time, without their config', async () => {
  const world = await createWorld()
  for (const id of 'abc') await world.create({ id })
  const first = await world.fly('GET', '/organizations/acme/extensions?limit=2')
  expect(first.text).not.toContain('FAKE_KEY')
  expect(first.headers.get('Link')).toBe('<?after=b&limit=2>; rel="next"')
  const second = await world.fly('GET', '/organizations/acme/extensions?after=b&limit=2')
  expect([...first.body, ...second.body].map(({ id }) => id)).toEqual(['a', 'b', 'c'])
  expect(second.headers.has('Link')).toBe(false)
})

it.each(['https://p.test', 'https://p.test/a/b/', 'https://p.test/my%20base/:x'])(
  'serves under %s',
  async (url) => {
    const world = await createWorld({ env: { PUBLIC_URL: url } })
    expect((await world.fly('POST', '/extensions', order(), { base: url.replace(/\/$/, '') })).status).toBe(
      200,
    )
    expect((await world.fetch('https://p.test/a/bextensions')).body.status).toBe(404)
  },
)

it('takes the stated D1 round trips, and never waits for the queue', async () => {
  const stuck = { send: () => new Promise(() => {}) }
  const world = await createWorld({ env: { RESOURCE_QUEUE: stuck, WEBHOOK_QUEUE: stuck } })
  const trips = []
  for (const request of [
    flyRequest('POST', '/extensions', order({ id: 'e' })),
    flyRequest('POST', '/extensions', order({ id: 'e' })),
    // Only the first GET has to record that Fly knows the resource.
    flyRequest('GET', '/extensions/e'),
    flyRequest('GET', '/extensions/e'),
    flyRequest('PATCH', '/extensions/e', { plan: 'large' }),
    machineEvent('m1'),
    // The reply does not wait for the second, which records the reading.
    flyRequest('GET', '/organizations/acme/billing'),
    flyRequest('DELETE', '/extensions/e'),
  ]) {
    world.db.trips = 0
    expect((await world.fetch(...request)).status).toBe(200)
    trips.push(world.db.trips)
  }
  expect(trips).toEqual([1, 2, 2, 1, 2, 1, 2, 1])
})
