// What customers' traffic costs D1, and how soon another isolate hears of a change.
import { expect, it, vi } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createWorld, SECOND } from '../support/world.ts'

async function withResources(count) {
  const credentials = async (_spec, { mintToken }) => ({ config: { TOKEN: await mintToken('TOKEN') } })
  const routes = (guard) =>
    fakeBackend()
      .routes(guard)
      .post('/call', (c) => c.json({}))
  const world = await createWorld({ backend: fakeBackend({ credentials, routes }) })
  const calls = []
  for (let index = 0; index < count; index++) {
    const { id, config } = await world.createReady({ id: `e${index}` })
    const init = { method: 'POST', headers: { Authorization: config.TOKEN } }
    calls.push(async (provider) => (await world.fetch(`/service/${id}/call`, init, provider)).status)
  }
  const tripsOf = async (work) => {
    world.db.trips = 0
    await work()
    return world.db.trips
  }
  return { world, calls, tripsOf }
}

it('40 resources that each call once, six seconds after their last, cost one round trip', async () => {
  const { world, calls, tripsOf } = await withResources(40)
  const inTurn = async () => {
    for (const call of calls) expect(await call()).toBe(200)
  }
  const atOnce = async () =>
    expect(new Set(await Promise.all(calls.map((call) => call())))).toEqual(new Set([200]))
  await inTurn()
  for (const send of [inTurn, atOnce]) {
    world.jump(6 * SECOND)
    expect(await tripsOf(send)).toBe(1)
  }
})

it('a token costs one round trip when it is first seen, and is then not verified again', async () => {
  const { world, calls, tripsOf } = await withResources(1)
  await calls[0]()
  const elsewhere = world.otherIsolate()
  // Each verification opens the token's root key.
  const decrypt = vi.spyOn(crypto.subtle, 'decrypt')
  expect(await tripsOf(() => calls[0](elsewhere))).toBe(1)
  expect(decrypt).toHaveBeenCalled()
  decrypt.mockClear()
  expect(await tripsOf(() => calls[0](elsewhere))).toBe(0)
  expect(decrypt).not.toHaveBeenCalled()
})

it('each page of the dashboard costs two round trips at most', async () => {
  const { world, tripsOf } = await withResources(1)
  const browser = await signedIn(world)
  const pages = [
    ...['', '/credentials', '/billing', '/activity', '/tokens', '/settings'].map(
      (tab) => `resources/e0${tab}`,
    ),
    ...['', '/billing', '/tokens'].map((tab) => `organizations/acme${tab}`),
  ]
  for (const page of pages) {
    const open = async () => expect((await browser.request(`/dashboard/${page}`)).status).toBe(200)
    expect(await tripsOf(open), page).toBeLessThanOrEqual(2)
  }
})

const CHANGES = {
  revocation: async (world) => {
    const [{ id }] = await rows('SELECT id FROM tokens')
    await (await signedIn(world)).post(`/dashboard/resources/e0/tokens/${id}/revoke`)
  },
  deletion: (world) => world.fly('DELETE', '/extensions/e0'),
  async rotation(world) {
    const browser = await signedIn(world)
    for (const action of ['rotate', 'end-overlap']) await browser.post(`/dashboard/resources/e0/${action}`)
  },
  suspension: (world) => {
    world.backend.converge = async () => ({ status: 'suspended', message: 'Unpaid.' })
    return world.refresh('e0')
  },
}

it.each(Object.keys(CHANGES))('a %s takes effect in a busy isolate within five seconds', async (name) => {
  const { world, calls } = await withResources(1)
  const elsewhere = world.otherIsolate()
  expect([await calls[0](elsewhere), await calls[0](elsewhere)]).toEqual([200, 200])
  await CHANGES[name](world)
  await world.drain()
  const statuses = []
  for (let second = 1; second <= 5; second++) {
    world.jump(SECOND)
    statuses.push(await calls[0](elsewhere))
  }
  expect([statuses[0], [401, 403].includes(statuses[4])], String(statuses)).toEqual([200, true])
})

it('an isolate that has missed more changes than are kept forgets everything', async () => {
  const { world, calls } = await withResources(1)
  const elsewhere = world.otherIsolate()
  await calls[0](elsewhere)
  await CHANGES.revocation(world)
  await rows(`WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 1500)
    INSERT INTO changes (token_id) SELECT i FROM n`)
  world.jump(5 * SECOND)
  expect(await calls[0](elsewhere)).toBe(401)
})
