import { describe, expect, it } from 'vitest'
import { rows } from '../support/database.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const answer = (status) => new Response(null, { status })
const states = () => rows('SELECT action, state FROM webhooks')

it.each([400, 404, 409, 422])(
  'a resource.created that gets %i is sent as an update at once',
  async (status) => {
    const world = await createWorld()
    world.answerWebhook = ({ body }) => answer(body.action === 'resource.created' ? status : 200)
    await world.createReady({ id: 'e' })
    expect([world.announced('e'), await states()]).toEqual([
      ['resource.updated ready'],
      [{ action: 'resource.updated', state: 'delivered' }],
    ])
  },
)

it.each([422, 404])(
  'one that keeps getting %i holds back no later one, and is kept as failed',
  async (status) => {
    const world = await createWorld()
    world.answerWebhook = ({ body }) => answer(body.resource.plan === 'small' ? status : 200)
    await world.createReady({ id: 'e' })
    await world.run(30 * MINUTE)
    await world.fly('PATCH', '/extensions/e', { plan: 'large' })
    await world.drain()
    expect((await states()).map(({ state }) => state)).toEqual(['failed', 'delivered'])
  },
)

it.each([401, 429, 500])('%i may pass, so the same action is tried again', async (status) => {
  const world = await createWorld()
  world.answerWebhook = () => answer(world.webhooks.length === 1 ? status : 200)
  await world.create({ id: 'e' })
  await world.run(MINUTE)
  expect(world.announced('e')).toEqual(['resource.created ready'])
})

it('a 404 for a deletion is no failure', async () => {
  const world = await createWorld()
  await world.createReady({ id: 'e' })
  world.answerWebhook = () => answer(404)
  await world.fly('DELETE', '/extensions/e')
  await world.run(HOUR)
  expect([world.webhooks.length, (await world.admin('GET', '/status')).body.webhooks]).toEqual([
    2,
    { pending: 0, failed: 0 },
  ])
})

describe('a resource that Fly answers 404 for', () => {
  async function setUp({ isOtherAccepted = true, isPolled = false } = {}) {
    const world = await createWorld({ now: '2095-04-01T00:00:00Z' })
    world.answerWebhook = ({ body }) => answer(body.resource_id === 'other' && isOtherAccepted ? 200 : 404)
    await world.createReady({ id: 'lost' })
    if (isPolled) await world.get('lost')
    await world.createReady({ id: 'other', organization_id: 'rival' })
    await world.run(3 * HOUR, 10 * MINUTE)
    world.jump('2095-04-16')
    return { world, orphaned: async () => (await world.admin('GET', '/status')).body.disowned }
  }

  it('stops being charged within hours, is shown to the operator, and is not deleted', async () => {
    const { world, orphaned } = await setUp()
    await world.run(MINUTE)
    // Three hours of $10 a month are four cents.
    expect((await world.bill()).totalCosts).toBeLessThanOrEqual(4)
    expect([await orphaned(), world.backend.held.has('lost')]).toEqual([['lost'], true])
  })

  it('is charged again from when Fly asks about it', async () => {
    const { world, orphaned } = await setUp()
    const before = (await world.bill()).totalCosts
    await world.get('lost')
    await world.run(MINUTE)
    world.jump(3 * DAY)
    expect([await orphaned(), (await world.bill()).totalCosts - before]).toEqual([undefined, 100])
  })

  it.each([{ isOtherAccepted: false }, { isPolled: true }])(
    'goes on being charged with %j',
    async (evidence) => {
      const { world, orphaned } = await setUp(evidence)
      expect([await orphaned(), (await world.bill()).totalCosts]).toEqual([undefined, 500])
    },
  )
})
