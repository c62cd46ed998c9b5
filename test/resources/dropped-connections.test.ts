import { describe, expect, it, vi } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { flyRequest, machineEvent, order } from '../support/fly.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld, MINUTE } from '../support/world.ts'

const DROPPED = new Error('D1_ERROR: Network connection lost.')

/** Drops the connection the first time that each kind of batch is run. */
function dropFirstTries(world, when) {
  const seen = new Set()
  world.skipPauses()
  world.db.around = async (run, text) => {
    if (seen.has(text)) return run()
    seen.add(text)
    if (when === 'after') await run().catch(() => {})
    throw DROPPED
  }
  return seen
}

/** Everything that can be asked of a provider, and all that came of it. No sweep runs until the end. */
async function live(makeBackend, when) {
  const world = await createWorld({ backend: makeBackend({ onEvent: vi.fn() }) })
  const converge = vi.spyOn(world.backend, 'converge')
  const seen = when ? dropFirstTries(world, when) : new Set()
  const statuses = []
  const step = async (request) => {
    seen.clear()
    const reply = await request()
    statuses.push(reply?.status)
    await world.drain()
    return reply
  }

  await step(() => world.fly('POST', '/extensions', order({ id: 'e' })))
  await step(() => world.fly('POST', '/extensions', order({ id: 'e' })))
  await step(() => world.fly('PATCH', '/extensions/e', { plan: 'large' }))
  await step(() => world.fly('PATCH', '/extensions/e', {}))
  await step(() => world.fetch(...machineEvent('e')))
  for (const path of [
    'extensions/e',
    'extensions/e/sso',
    'organizations/acme',
    'organizations/acme/billing',
    'healthz',
  ]) {
    await step(() => world.fly('GET', `/${path}`))
  }
  const browser = await step(() => signedIn(world))
  await step(() => browser.post('/dashboard/resources/e/rotate'))
  const { text } = await step(() =>
    browser.post('/dashboard/resources/e/tokens', { kind: 'deploy', name: 't' }),
  )
  await step(() =>
    world.fetch('/v1/resources/e', { headers: { Authorization: /FlyV1 [^<]+/.exec(text)[0] } }),
  )
  await step(() => browser.post(/dashboard\S+revoke/.exec(text)[0].replace(/^/, '/')))
  for (let count = 0; count < 2; count++) await step(() => world.fly('DELETE', '/extensions/e'))
  const announced = world.announced('e')
  await step(() => world.run(MINUTE))

  const { receipts: _receipts, activity, ...tables } = await dump()
  return {
    statuses,
    announced,
    timeline: activity.map(({ summary }) => summary),
    rows: Object.entries(tables).map(([table, rows]) => `${table} ${rows.length}`),
    calls: [converge.mock.calls.length, world.backend.onEvent.mock.calls.length, world.backend.calls],
    warnings: world.logs.filter(({ level }) => level !== 'info'),
  }
}

describe.each(['before', 'after'])('a connection that drops %s the commit', (when) => {
  it.each([fakeBackend, vendorBackend])(
    'is never seen, and nothing happens twice, case %#',
    async (makeBackend) => {
      const faultless = await live(makeBackend)
      expect(faultless.statuses.filter((status) => status >= 400)).toEqual([404])
      expect(await live(makeBackend, when)).toEqual(faultless)
    },
  )

  it('does not let a replay through', async () => {
    const world = await createWorld()
    await world.createReady({ id: 'e' })
    const [path, init] = flyRequest('GET', '/extensions/e')
    await world.fetch(path, init)
    dropFirstTries(world, when)
    for (const method of ['GET', 'DELETE'])
      expect((await world.fetch(path, { ...init, method })).status).toBe(401)
  })
})

it.each([
  [DROPPED, 4],
  [new Error('D1_ERROR: D1 DB is overloaded. Too many requests queued.'), 1],
  [Object.assign(new Error('Durable Object is overloaded.'), { overloaded: true }), 1],
])('%s is a 503 that says when to come back, after %i tries', async (error, tries) => {
  const world = await createWorld()
  world.db.around = () => Promise.reject(error)
  const { status, headers } = await world.fly('GET', '/extensions/e')
  expect([status, headers.get('Retry-After'), world.db.trips]).toEqual([503, '2', tries])
})

it('a batch of messages works on five at a time', async () => {
  let [running, most] = [0, 0]
  const converge = async () => {
    most = Math.max(most, ++running)
    await scheduler.wait(100)
    running--
    return { status: 'ready' }
  }
  const world = await createWorld({ backend: fakeBackend({ converge }) })
  for (let count = 0; count < 10; count++) await world.create()
  await world.drain()
  expect([most <= 5, world.webhooks.length]).toEqual([true, 10])
})

it('a signed order needs no statement for a guard or a receipt, and a GET of a plan without meters reads no billing rows', async () => {
  const plans = { small: { label: 'Small', monthlyCents: 100 } }
  const world = await createWorld({ backend: fakeBackend({ plans, usage: undefined, routes: undefined }) })
  await world.createReady({ id: 'e' })
  await world.get('e')
  const batches = []
  world.db.around = (run, text) => batches.push(text.split(';')) && run()
  await world.fetch(...flyRequest('POST', '/extensions', order({ id: 'f' })))
  await world.fetch(...flyRequest('GET', '/extensions/e'))
  expect(batches.map(({ length }) => length)).toEqual([7, 2])
  expect(batches[1].join()).not.toMatch(/FROM \w*(usage|prices|periods)/)
})
