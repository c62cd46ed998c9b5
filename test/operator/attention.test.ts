// The one list of what needs the operator, as the page, the status and the alerts each show it.
import { describe, expect, it } from 'vitest'
import { asOperator } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { createFleet } from '../support/fleet.ts'
import { order } from '../support/fly.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { HOUR, MINUTE } from '../support/world.ts'

async function setUp(size) {
  const alerts = []
  const world = await createFleet(size, { name: 'Acme', alert: (alert) => alerts.push(alert) })
  const { converge } = world.backend
  return Object.assign(world, {
    alerts,
    /** The first `count` resources fail, and the others work. */
    async fail(count) {
      const failing = world.ids.slice(0, count)
      world.backend.converge = async (resource) =>
        failing.includes(resource.id) ? { status: 'error', message: 'No room' } : converge(resource)
      await world.refreshAll()
      await world.run(MINUTE)
    },
    page: async () => (await (await asOperator(world)).request('/admin')).text,
  })
}

it('a resource whose converge returns an error is on the page, in the status and in an alert', async () => {
  const world = await setUp(2)
  await world.fail(1)
  expect(await world.page()).toMatch(/Failed \(1\).*No room/)
  expect((await world.status()).attention).toEqual([{ kind: 'failed-resources', count: 1, ids: ['ext-0'] }])
  expect(world.alerts).toMatchObject([
    { kind: 'failed-resources', text: expect.stringMatching(/No room.*ext-0/s) },
  ])
})

it('what raises an alert is on the page too', async () => {
  const world = await setUp(1)
  world.answerWebhook = () => new Response(null, { status: 401 })
  await world.fly('PATCH', '/extensions/ext-0', { name: 'renamed' })
  await world.run(20 * MINUTE)
  expect(world.alerts.map(({ kind }) => kind)).toEqual(['pending-webhooks'])
  expect(await world.page()).toMatch(/Webhooks not being accepted \(1\).*answered 401/)
})

it('a standing alert is sent again when its count has grown much, also after it has shrunk', async () => {
  const world = await setUp(12)
  for (const count of [1, 3, 4, 7, 12, 2, 6]) await world.fail(count)
  expect(world.alerts.map(({ subject }) => subject)).toEqual([
    'Acme: the status is error for 1 resource',
    'Growing: Acme: the status is error for 4 resources',
    'Growing: Acme: the status is error for 12 resources',
    'Growing: Acme: the status is error for 6 resources',
  ])
})

describe('a failed request stops counting', () => {
  const down = () => Promise.reject(new Error('down'))

  it('once any order works, if it was an order', async () => {
    const world = await setUp(1)
    const { create } = world.backend
    world.backend.create = down
    await world.fly('POST', '/extensions', order())
    await world.run(MINUTE)
    expect(await world.page()).toContain('create: down')
    world.backend.create = create
    await world.createReady({ name: 'later' })
    expect([await world.page(), (await world.status()).failing]).toEqual([
      expect.stringContaining('Nothing needs attention'),
      undefined,
    ])
  })

  it.each([
    ['validate', 'PATCH', { name: 'renamed' }],
    ['validateDeletion', 'DELETE', undefined],
  ])('only once its own resource gets past %s', async (member, method, body) => {
    const world = await setUp(1)
    world.backend[member] = down
    await world.fly(method, '/extensions/ext-0', body)
    world.backend[member] = () => undefined
    await world.createReady({ name: 'later' })
    expect((await world.status()).failing).toMatchObject([{ ids: ['ext-0'] }])
    await world.fly(method, '/extensions/ext-0', body)
    expect((await world.status()).failing).toBeUndefined()
  })
})

it.each([
  ['GET', '/exports?after=0', 'resources.export'],
  ['POST', '/reseal?kind=memo', 'secrets.reseal'],
])('%s %s is audited although it is no first page', async (method, path, action) => {
  const world = await setUp(1)
  await world.admin(method, path)
  expect((await world.admin('GET', '/audit')).body.items).toMatchObject([{ action }])
})

describe('a resource that the third release left without its billing period', () => {
  /** As that release left a held resource that `converge` then found. */
  async function leftUnbilled(outcome) {
    const world = await createMeteredWorld({ paid: metered(0, { monthlyCents: 3000 }) })
    world.jump('2095-04-03T00:00:00Z')
    world.backend.converge = async () => outcome
    await world.refresh('e')
    await rows('UPDATE plan_periods SET ended_at = ?1, purge_at = 2 * ?1', Date.now())
    await rows('UPDATE resources SET generation = generation + 1')
    world.jump('2095-04-11T09:00:00Z')
    return world
  }

  it.each([
    ['has failed', { status: 'error', message: 'No room' }],
    ['is pending', { status: 'pending' }],
  ])('is billed from the first open day if it %s, and the operator is told', async (_, outcome) => {
    const world = await leftUnbilled(outcome)
    await world.run(HOUR)
    expect(world.alerts.filter(({ kind }) => kind === 'billing-restored')).toMatchObject([
      { text: expect.stringMatching(/from 2095-04-11.*It concerns e\./s) },
    ])
    expect((await world.status()).attention).toContainEqual({
      kind: 'billing-restored',
      count: 1,
      ids: ['e'],
    })
    expect(await world.april()).toBe(200 + 2000)
  })

  it('is left alone if it is suspended', async () => {
    const world = await leftUnbilled({ status: 'suspended', message: 'Unpaid' })
    await world.run(HOUR)
    await world.refresh('e')
    expect([world.alerts, await world.april()]).toEqual([[], 200])
  })
})
