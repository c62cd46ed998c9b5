// What converge reports of changes that were made in the vendor's own console.
import { describe, expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { fakeBackend, pauseAt } from '../support/fake-backend.ts'
import { settings } from '../support/settings.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld, DAY, HOUR } from '../support/world.ts'

async function setUp(overrides, env) {
  const world = await createWorld({ backend: vendorBackend(overrides), now: '2095-04-01T00:00:00Z', env })
  await world.createReady({ id: 'e' })
  return { world, project: world.backend.find('e') }
}

async function aprilsTotal(world) {
  world.jump('2095-05-02')
  return (await world.bill('to=2095-04-30')).totalCosts
}

it('a new plan reaches Fly, the timeline and the bill', async () => {
  const { world, project } = await setUp()
  world.jump(15 * DAY)
  project.plan = 'large'
  for (let count = 0; count < 2; count++) await world.refresh('e')
  expect(world.webhooks.map(({ body }) => `${body.action} ${body.resource.plan}`)).toEqual([
    'resource.created small',
    'resource.updated large',
  ])
  expect((await world.timeline('e')).at(-1)).toBe('The provider changed the plan from small to large')
  expect(await aprilsTotal(world)).toBe(500 + 1550)
})

it("a plan that is not declared is the operator's to mend, and changes nothing", async () => {
  const { world, project } = await setUp()
  project.plan = 'enterprise'
  await world.refresh('e')
  expect(await world.get('e')).toMatchObject({ status: 'ready', plan: 'small' })
  expect(world.logs).toContainEqual(
    expect.objectContaining({ level: 'error', reason: expect.stringContaining('enterprise') }),
  )
})

it('a later config reaches Fly, and admins are told until one says that the app has it', async () => {
  const { world, project } = await setUp()
  project.config = { DSN: 'https://late.example/7' }
  for (let count = 0; count < 2; count++) await world.refresh('e')
  expect([(await world.get('e')).config, world.webhooks.slice(1).map(({ body }) => body.config)]).toEqual([
    project.config,
    [project.config],
  ])
  expect(JSON.stringify(await dump())).not.toContain('late.example')

  const [admin, member] = [await signedIn(world), await signedIn(world, { acme: 'member' })]
  const isTold = async (browser) =>
    (await browser.request('/dashboard/resources/e')).text.includes('fly secrets set')
  expect([await isTold(admin), await isTold(member)]).toEqual([true, false])
  await admin.post('/dashboard/resources/e/config-set', { changed_at: Date.now() - 1 })
  expect(await isTold(admin)).toBe(true)
  await admin.post('/dashboard/resources/e/config-set', { changed_at: Date.now() })
  expect(await isTold(admin)).toBe(false)
})

it('a suspension is an error to Fly, stops the charge and the routes, outlasts a PATCH, and ends', async () => {
  const { routes } = fakeBackend()
  const { world, project } = await setUp({
    routes: (guard) => routes(guard).post('/call', (c) => c.json({})),
  })
  const browser = await signedIn(world)
  const init = { method: 'POST', headers: { Origin: 'https://provider.test' }, body: '{"kind":"org"}' }
  const { token } = (await browser.request('/v1/organizations/acme/tokens', init)).body
  const call = async () =>
    (await world.fetch('/service/e/call', { method: 'POST', headers: { Authorization: token } })).body
  const refused = { status: 403, error: 'The extension is suspended: Abuse was reported.' }

  world.jump(3 * DAY)
  expect(await call()).toEqual({})
  project.suspension = 'Abuse was reported.'
  await world.refresh('e')
  expect([await world.get('e'), await call()]).toMatchObject([
    { status: 'error', error_message: project.suspension },
    refused,
  ])
  expect((await (await signedIn(world)).request('/dashboard/resources/e')).text).toMatch(
    />suspended<.*Abuse was reported/,
  )
  await world.fly('PATCH', '/extensions/e', { name: 'renamed' })
  expect(await call()).toEqual(refused)
  await world.drain()

  world.jump(15 * DAY)
  project.suspension = undefined
  await world.refresh('e')
  expect([await call(), world.announced('e').at(-1)]).toEqual([{}, 'resource.updated ready'])
  expect(await world.timeline('e')).toEqual(
    expect.arrayContaining(['Suspended: Abuse was reported.', 'Resumed']),
  )
  expect(await aprilsTotal(world)).toBe(500)
})

it('one that is suspended before it was ever ready is still reconciled after a failure', async () => {
  const outcomes = [
    { status: 'suspended', message: 'In review.', lookAgainInSeconds: 60 },
    {},
    { status: 'ready' },
  ]
  const { world } = await setUp({ converge: async () => outcomes.shift() })
  await world.run(HOUR)
  expect(world.announced('e')).toEqual(['resource.updated error', 'resource.created ready'])
})

it('a project that is gone is deleted at Fly, billed no further, and destroyed', async () => {
  const { world } = await setUp()
  world.jump(3 * DAY)
  world.backend.projects = []
  await world.refresh('e')
  expect([(await world.get('e')).status, world.announced('e').at(-1), world.backend.calls.at(-1)]).toEqual([
    404,
    'resource.deleted',
    'destroy',
  ])
  expect([(await world.timeline('e')).at(-1), await aprilsTotal(world)]).toEqual([
    'Deleted at the provider',
    100,
  ])
})

describe('a newer request wins', () => {
  it.each([
    { status: 'ready', plan: 'capped' },
    { status: 'ready', config: { KEY: 'stale' } },
    { status: 'suspended', message: 'Stale.' },
    { status: 'gone' },
  ])('over %j from a step that was under way', async (outcome) => {
    const { world } = await setUp()
    const { config } = await world.get('e')
    const { converge } = world.backend
    world.backend.converge = async () => {
      world.backend.converge = converge
      await world.fly('PATCH', '/extensions/e', { plan: 'large' })
      return outcome
    }
    await world.refresh('e')
    expect(await world.get('e')).toMatchObject({ status: 'ready', plan: 'large', config })
    expect(world.announced('e')).toEqual(['resource.created ready', 'resource.updated ready'])
  })

  it('over a backend that still reports the old plan, which goes on being billed', async () => {
    const { world } = await setUp({ converge: async () => ({ status: 'ready', plan: 'small' }) })
    await world.fly('PATCH', '/extensions/e', { plan: 'large' })
    await world.run(HOUR)
    expect([await world.get('e'), await aprilsTotal(world)]).toMatchObject([
      { status: 'error', plan: 'large' },
      1000,
    ])
  })

  it('when it names the plan that the console has just left', async () => {
    const { world, project } = await setUp()
    project.plan = 'large'
    await world.fly('PATCH', '/extensions/e', { plan: 'small' })
    await world.refresh('e')
    expect([(await world.get('e')).plan, project.plan, world.webhooks.length]).toEqual(['small', 'small', 1])
  })

  it('when it takes back a plan that the vendor was just given', async () => {
    const { world, project } = await setUp()
    const { reached, resume } = pauseAt(world.backend, 'converge')
    await world.fly('PATCH', '/extensions/e', { plan: 'large' })
    const stepping = world.drain()
    await reached
    await world.fly('PATCH', '/extensions/e', { plan: 'small' })
    resume()
    await stepping
    expect([(await world.get('e')).plan, project.plan]).toEqual(['small', 'small'])
  })
})

describe('the refresh route', () => {
  const BACKEND_TOKEN = 'backend-token-0123456789'
  const post = (world, path, token) =>
    world.fetch(path, { method: 'POST', headers: { Authorization: `Bearer ${token}` } })

  it('prompts a reconcile under its own token, which opens nothing else', async () => {
    const { world, project } = await setUp({}, { BACKEND_TOKEN: `another-token-0123456789 ${BACKEND_TOKEN}` })
    project.plan = 'large'
    for (const [path, token, status] of [
      ['/backend/resources/e/refresh', settings.ADMIN_TOKEN, 401],
      ['/backend/resources/e/refresh', settings.FLY_SHARED_SECRET, 401],
      ['/admin/resources/e/retry', BACKEND_TOKEN, 401],
      ['/extensions', BACKEND_TOKEN, 401],
      ['/backend/resources/unknown/refresh', BACKEND_TOKEN, 404],
      ['/backend/resources/e/refresh', BACKEND_TOKEN, 200],
    ]) {
      expect([(await world.get('e')).plan, (await post(world, path, token)).status]).toEqual([
        'small',
        status,
      ])
      await world.drain()
    }
    expect((await world.get('e')).plan).toBe('large')
  })

  it.each([undefined, '', 'short'])('is closed while the token is %j', async (token) => {
    const { world } = await setUp({}, { BACKEND_TOKEN: token })
    expect((await post(world, '/backend/resources/e/refresh', token)).status).toBe(401)
  })
})

it('usage that cannot be read delays clean-up for under an hour, and the operator is told', async () => {
  const { world } = await setUp({ usageIntervalSeconds: 86_400, usage: async () => [] })
  world.jump(HOUR)
  await world.refresh('e')
  world.backend.usage = () => Promise.reject(new Error('no such project'))
  world.jump(HOUR)
  await world.fly('DELETE', '/extensions/e')
  await world.run(HOUR / 2)
  expect(world.backend.projects).toHaveLength(1)
  await world.run(HOUR / 2)
  expect(world.backend.projects).toEqual([])

  const [from, to] = ['2095-04-01T01:00:00.000Z', '2095-04-01T02:00:00.000Z']
  expect(world.logs).toContainEqual(
    expect.objectContaining({ level: 'error', message: 'usage may be unbilled', from, to }),
  )
  expect((await world.admin('GET', '/status')).body.unbilled).toEqual(['e'])
  expect((await world.admin('GET', '/resources/e')).body.unbilled_since).toBe(from)
})
