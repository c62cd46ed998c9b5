// The large plan costs 100 cents a day in March.
import { describe, expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { fakeBackend, PLANS } from '../support/fake-backend.ts'
import { createWorld, DAY, HOUR } from '../support/world.ts'

async function running() {
  const world = await createWorld({ now: '2095-03-01T00:00:00Z' })
  await world.createReady({ id: 'e', plan: 'large' })
  return world
}

const drawsOf = ({ items }) =>
  items
    .filter(({ type }) => type === 'credit')
    .map(({ itemIdentifier, costs }) => `${itemIdentifier} ${costs}`)

describe.each([
  ['with the sweep running', (world, time) => world.run(time)],
  ['with the sweep down', (world, time) => world.jump(time)],
])('%s', (_name, pass) => {
  it('a credit pays for open and later days, and leaves closed ones alone', async () => {
    const world = await running()
    await pass(world, 2.5 * DAY)
    const closed = await world.bill('from=2095-03-01&to=2095-03-02')
    expect((await world.credit(250)).body).toMatchObject({ cents: 250, first_day: '2095-03-03' })
    expect(await world.bill()).toMatchObject({ totalCosts: 200, creditRemaining: 200 })

    await pass(world, 4.5 * DAY)
    const bill = await world.bill()
    expect(drawsOf(bill)).toEqual([
      'credit/2095-03-03/ticket-1 -100',
      'credit/2095-03-04/ticket-1 -100',
      'credit/2095-03-05/ticket-1 -50',
    ])
    expect(bill.totalCosts).toBe(450)
    expect((await world.bill('from=2095-03-01&to=2095-03-02')).items).toEqual(closed.items)
    expect((await world.bill('from=2095-03-05&to=2095-03-05')).totalCosts).toBe(50)
  })

  it('carries over into later months, the oldest credit first, and no day is negative', async () => {
    const world = await running()
    await world.credit(3050, 'z-first')
    await pass(world, DAY + 2 * HOUR)
    await world.credit(1000, 'a-second')
    await pass(world, 60 * DAY)
    expect(drawsOf(await world.bill('from=2095-03-31&to=2095-03-31'))).toEqual([
      'credit/2095-03-31/z-first -50',
      'credit/2095-03-31/a-second -50',
    ])
    expect((await world.bill('from=2095-04-01&to=2095-04-30')).totalCosts).toBe(3100 - 950)
    const { items } = await world.bill('from=2095-03-01&to=2095-04-30')
    for (const ofDay of Map.groupBy(items, ({ date }) => date).values())
      expect(ofDay.reduce((sum, { costs }) => sum + costs, 0)).toBeGreaterThanOrEqual(0)
  })

  it('waits while nothing is charged', async () => {
    const world = await running()
    await world.credit(500)
    await pass(world, 2 * DAY)
    await world.fly('DELETE', '/extensions/e')
    await world.drain()
    await pass(world, 90 * DAY)
    expect(await world.bill()).toMatchObject({ totalCosts: 0, creditRemaining: 300, items: [] })
    world.jump('2095-07-01T00:00:00Z')
    await world.createReady({ id: 'again', plan: 'large' })
    await pass(world, 5 * DAY)
    expect((await world.bill()).totalCosts).toBe(200)
  })
})

it('just after midnight, it still pays for the day before', async () => {
  const world = await running()
  await world.run(DAY + HOUR / 4)
  await world.credit(60)
  expect(drawsOf(await world.bill())).toEqual(['credit/2095-03-01/ticket-1 -60'])
})

describe('on a plan that charges only for use', () => {
  async function paidByUse(now) {
    const backend = fakeBackend({ plans: { small: { ...PLANS.small, monthlyCents: 0 } } })
    const world = await createWorld({ backend, now })
    await world.createReady({ id: 'e' })
    await world.credit(300)
    backend.readings = [{ day: '2095-03-10', meter: 'calls', total: 1100 }]
    return world
  }

  it('it pays for last usage that is recorded while the account is being settled', async () => {
    const world = await paidByUse('2095-03-10T12:00:00Z')
    world.jump(2 * HOUR)
    const { around } = world.db
    world.db.around = async (run, text) => {
      if (text.includes('INTO revenue')) {
        world.db.around = around
        await world.fly('DELETE', '/extensions/e')
        await world.drain()
      }
      return run()
    }
    await world.consume([{ body: { version: 1, kind: 'account', resourceId: 'acme' } }])
    expect((await world.get('e')).status).toBe(404)
    await world.run(2 * DAY)
    expect(await world.bill()).toMatchObject({ totalCosts: 200, creditRemaining: 0 })
  })

  it('it pays for use that is billed on the day before the first plan began', async () => {
    const world = await paidByUse('2095-03-11T00:05:00Z')
    await world.refresh('e')
    await world.run(2 * DAY)
    expect(await world.bill()).toMatchObject({ totalCosts: 200, creditRemaining: 0 })
  })
})

it('is on the timeline even when every resource is gone', async () => {
  const world = await running()
  await world.fly('DELETE', '/extensions/e')
  await world.credit(500)
  expect((await world.timeline('e')).at(-1)).toContain('Credited')
})

it('a bill of the past does not say what is left', async () => {
  const world = await running()
  await world.credit(500)
  world.jump(2 * DAY)
  expect(await world.bill('to=2095-03-01')).not.toHaveProperty('creditRemaining')
})

it('the same id again adds nothing, and with another amount says so', async () => {
  const world = await running()
  const replies = await Promise.all([world.credit(500), world.credit(500)])
  expect(replies.map(({ status }) => status)).toEqual([200, 200])
  expect(await world.credit(900)).toMatchObject({ status: 409, text: expect.stringContaining('$5.00') })
  expect((await world.bill()).creditRemaining).toBe(500)
  const timeline = await world.timeline('e')
  expect(timeline.filter((line) => line.includes('Credited'))).toEqual([
    'Credited the organization with $5.00: Outage',
  ])
})

it.each([0, -5, 1.5, '500', 100_000_001, null])('%j cents are refused', async (cents) => {
  const world = await running()
  expect(await world.credit(cents)).toMatchObject({ status: 400, text: expect.stringContaining('cents') })
})

it('an unknown organization gets none', async () => {
  expect((await (await running()).credit(500, 'ticket-1', 'nobody')).status).toBe(404)
})

it('the customer sees what it paid for and what is left', async () => {
  const world = await running()
  await world.credit(1000)
  world.jump(2 * DAY)
  const browser = await signedIn(world, { acme: 'member' })
  const { text } = await browser.request('/dashboard/organizations/acme/billing')
  expect(text).toMatch(/You have \$8\.00 of credit left.*Credit: Outage.*-\$2\.00/s)
})
