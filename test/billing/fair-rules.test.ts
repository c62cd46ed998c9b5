// Which plan and price usage gets, and when a true-up is due.
import { describe, expect, it } from 'vitest'
import { asOperator } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const free = metered(100, { overage: 'refuse' })
const prorated = (included, plan, meter) => metered(included, { prorateIncluded: true, ...plan }, meter)
const gauge = { kind: 'gauge', price: { cents: 100, per: 1 } }

describe('late usage', () => {
  it('has the plan of its own day, though the resource has since been downgraded', async () => {
    const world = await createMeteredWorld({ paid: metered(1000), free })
    world.jump(DAY + 5 * MINUTE)
    await world.change('free')
    world.jump(HOUR)
    await world.read(51_000, 1)
    expect([await world.cents('to=2095-04-01'), await world.cents()]).toEqual([0, 50_000])
  })

  it('has the price of its own day, though that has since risen', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    world.backend.plans.paid.meters.m.price.cents = 9
    await world.run(DAY + 2 * HOUR)
    await world.read(100, 1)
    expect(await world.cents()).toBe(100)
  })

  it.each([
    [
      'is shared between two plans by their time',
      metered(0, {}, { price: { cents: 5, per: 1 } }),
      250 + 750 * 5,
    ],
    ['never goes to a plan that refuses overage, if another ran that day', free, 1000],
  ])('%s', async (_name, other, cents) => {
    const world = await createMeteredWorld({ paid: metered(0), other })
    world.jump(6 * HOUR)
    await world.change('other')
    world.jump(DAY)
    await world.read(1000, 1)
    expect(await world.cents()).toBe(cents)
  })

  it('that only lags by minutes cannot be hidden by a change to a capped plan either', async () => {
    const world = await createMeteredWorld({ paid: metered(0), free })
    world.jump(HOUR)
    await world.change('free')
    world.jump(15 * MINUTE)
    await world.read(5000)
    expect(await world.cents()).toBe(5000)
  })
})

describe('a reading dated in the future', () => {
  it('waits for its day, and changes no closed day', async () => {
    const world = await createMeteredWorld({ paid: metered(10) }, { now: '2095-04-30T12:00:00Z' })
    await world.read(25, '2095-05-01')
    expect((await world.bill()).items.filter(({ type }) => type === 'usage')).toEqual([])
    await world.run(13 * HOUR, 30 * MINUTE)
    expect([await world.cents('to=2095-04-30'), await world.cents()]).toEqual([0, 15])
  })

  it('beyond tomorrow is shown as invalid', async () => {
    const world = await createMeteredWorld({ paid: metered(10) })
    await world.read(25, '2095-05-01')
    expect([await world.cents(), (await world.status()).unreadable_usage]).toEqual([0, ['e']])
  })
})

describe('a true-up', () => {
  it('catches a customer who is on a prorated plan only around each midnight', async () => {
    const world = await createMeteredWorld({ pro: prorated(2900), free: metered(0, { overage: 'refuse' }) })
    await world.read(2900)
    for (let day = 0; day < 30; day++) {
      world.jump(MINUTE)
      await world.change('free')
      world.jump(DAY - 2 * MINUTE)
      await world.change('pro')
      world.jump(MINUTE)
    }
    // An hour on the plan has earned 4 units.
    expect(await world.april()).toBe(2896)
  })

  async function suspendFor(world, time) {
    await world.admin('POST', '/resources/e/suspend', { reason: 'Review' })
    await world.drain()
    world.jump(time)
    await world.admin('POST', '/resources/e/resume')
    await world.drain()
  }

  it('is not billed for a suspension of two minutes across midnight', async () => {
    const world = await createMeteredWorld({
      pro: prorated(2_900_000, {}, { price: { cents: 1, per: 1000 } }),
    })
    await world.read(2_900_000)
    world.jump(DAY - MINUTE)
    await suspendFor(world, 2 * MINUTE)
    expect(await world.april()).toBe(0)
  })

  it("is billed on the month's last day for a long suspension, and reaches the revenue", async () => {
    const world = await createMeteredWorld({ pro: prorated(3000) })
    await world.read(3000)
    world.jump(10 * DAY)
    await world.admin('POST', '/resources/e/suspend', { reason: 'Unpaid' })
    await world.run(DAY)
    await world.fly('DELETE', '/extensions/e')
    await world.run(22 * DAY)
    expect([await world.cents('to=2095-04-29'), await world.cents('to=2095-04-30')]).toEqual([0, 2000])
    const revenue = await (await asOperator(world)).request('/admin/console/revenue.csv?month=2095-04')
    expect(revenue.text).toContain(',2000,0,2000,true')
  })

  describe.each([HOUR, 2 * DAY])('after %i ms', (time) => {
    it.each([
      ['not prorated', metered(10_000)],
      ['shared', metered(10_000, { scope: 'organization' })],
      ['shared and prorated', prorated(10_000, { scope: 'organization' })],
    ])(
      'is not billed for an upgrade to a larger plan that is %s, which counts the use instead',
      async (_name, large) => {
        const world = await createMeteredWorld({ pro: prorated(2900), large })
        await world.read(2900)
        world.jump(time)
        await world.change('large')
        world.jump(DAY)
        expect(await world.cents()).toBe(0)
        await world.read(10_000)
        expect(await world.april()).toBeGreaterThan(2700)
      },
    )
  })

  it('cannot be escaped by moving many resources onto one shared plan', async () => {
    const world = await createMeteredWorld({
      pro: prorated(3000),
      team: metered(4000, { scope: 'organization' }),
    })
    await world.createReady({ id: 'f' })
    world.backend.readings = [{ day: '2095-04-01', meter: 'm', total: 3000 }]
    world.jump(DAY - MINUTE)
    for (const id of ['e', 'f']) await world.refresh(id)
    world.jump(MINUTE)
    for (const id of ['e', 'f']) await world.fly('PATCH', `/extensions/${id}`, { plan: 'team' })
    await world.drain()
    expect(await world.april()).toBe(2 * 2900 - 4000)
  })
})

it('a cut of included waits for the next month, and a rise does not', async () => {
  const world = await createMeteredWorld({ paid: metered(1000) })
  await world.read(500)
  world.backend.plans.paid.meters.m.included = 100
  await world.run(2 * DAY)
  await world.read(400)
  expect([await world.cents(), (await world.get('e')).usage.m.included]).toEqual([0, 1000])
  world.jump('2095-05-02T12:00:00Z')
  await world.read(400)
  expect(await world.cents()).toBe(300)
})

describe('a gauge', () => {
  it("is priced by each plan for its part of the day, not by the plan at the day's first reading", async () => {
    const world = await createMeteredWorld({ large: metered(1000, {}, gauge), small: metered(0, {}, gauge) })
    await world.read(3000)
    world.jump(HOUR)
    await world.change('small')
    // 23 hours of 3,000 units, at a dollar for a unit over 30 days.
    expect(await world.april()).toBe(Math.floor((2875 * 100) / 30))
  })

  it('keeps its last level over days that could not be read', async () => {
    const world = await createMeteredWorld({ paid: metered(0, {}, gauge) })
    await world.read(30)
    const { usage } = world.backend
    world.backend.usage = () => Promise.reject(new Error('down'))
    world.jump(DAY)
    await world.refresh('e')
    world.jump(3 * DAY)
    world.backend.usage = usage
    await world.read(60)
    expect(await world.cents()).toBe(4 * 100 + 200)
  })

  it('is not carried over days on which an idle resource was simply not read', async () => {
    const world = await createMeteredWorld({ paid: metered(0, {}, gauge) })
    await world.read(30)
    world.jump(4 * DAY)
    await world.read(30)
    expect(await world.cents()).toBe(200)
  })

  it('that never passes a prorated included amount is neither billed nor warned of', async () => {
    const world = await createMeteredWorld({ pro: prorated(20, {}, gauge) }, { now: '2095-01-30T18:00:00Z' })
    await world.read(15)
    world.jump('2095-01-31T12:00:00Z')
    await world.read(15)
    world.jump('2095-02-02')
    expect([await world.cents('to=2095-01-31'), world.notices]).toEqual([0, []])
  })
})

it('an upgrade of the provider changes no day before the next midnight', async () => {
  const world = await createMeteredWorld({ pro: prorated(2900), large: metered(10_000) })
  await world.read(2900)
  world.jump(DAY + HOUR)
  await world.change('large')
  await rows("UPDATE prices SET terms = json_set(terms, '$.version', 2)")
  world.jump(2 * DAY)
  const closed = await world.bill('to=2095-04-02')
  expect(closed.totalCosts, 'the earlier rules billed this upgrade a true-up').toBe(2800)
  await world.run(3 * DAY)
  expect(await rows("SELECT terms ->> 'version' AS version FROM prices WHERE plan = 'pro'")).toEqual([
    { version: 2 },
    { version: 3 },
  ])
  expect([await world.bill('to=2095-04-02'), await world.april()]).toEqual([closed, 2800])
})

it("the manual's worked month comes out as it says", async () => {
  const world = await createMeteredWorld(
    { pro: prorated(3000, { monthlyCents: 3000 }) },
    { now: '2095-04-11T00:00:00Z' },
  )
  for (const [day, total, readOn] of [
    [11, 1500, 11],
    [12, 700, 12],
    [13, 100, 14],
  ]) {
    world.jump(`2095-04-${readOn}T12:00:00Z`)
    await world.read(total, day)
  }
  world.jump('2095-04-21T00:00:00Z')
  await world.fly('DELETE', '/extensions/e')
  world.jump(DAY)
  const usage = (await world.bill()).items.filter(({ type }) => type === 'usage')
  expect(usage.map(({ date, costs }) => `${date.slice(8)} ${costs}`)).toEqual([
    '11 0',
    '12 200',
    '14 100',
    '20 1000',
  ])
  expect(await world.cents()).toBe(2300)
})
