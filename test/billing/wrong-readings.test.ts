// A meter that is wrong: invalid rows, spikes, and the operator's corrections.
import { describe, expect, it } from 'vitest'
import { asOperator, signedIn } from '../support/browser.ts'
import { dump, rows } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const heldOf = async (world) => (await world.admin('GET', '/held-usage')).body.items

describe('an invalid row', () => {
  it.each([
    [
      { day: '2095-04-01', meter: 'm', total: 1.5 },
      'total: 1.5 } is not billed: total must be a whole number',
    ],
    [{ day: '2095-04-01', meter: 'm', total: -1 }, 'total: -1 }'],
    [{ day: '2095-04-01', meter: 'm', total: '7' }, 'total: "7" }'],
    [{ day: '4/1/2095', meter: 'm', total: 7 }, 'day must be a date'],
    [{ day: '2095-04-01', meter: 'constructor', total: 7 }, 'meter must be one that a plan has'],
    [{ meter: 'm', lifetime: Number.NaN }, 'lifetime: NaN }'],
    [null, 'null is not billed'],
  ])('%j is shown and alerted, and the good rows are billed', async (row, words) => {
    const world = await createMeteredWorld({ paid: metered(0) })
    world.backend.readings = [row, { day: '2095-04-01', meter: 'm', total: 40 }]
    await world.refresh('e')
    await world.sweep()
    expect([await world.cents(), (await world.status()).unreadable_usage]).toEqual([40, ['e']])
    expect(world.alerts).toMatchObject([{ kind: 'unreadable-usage', text: expect.stringContaining(words) }])
    expect((await (await asOperator(world)).request('/admin')).text).toContain('Unreadable usage (1)')
    await world.read(40)
    expect((await world.status()).unreadable_usage).toBeUndefined()
  })
})

it('usage that has been unreadable for an hour is shown and alerted', async () => {
  const world = await createMeteredWorld({ paid: metered(0) })
  world.backend.usage = () => Promise.reject(new Error('the meter is down'))
  await world.refresh('e')
  await world.run(50 * MINUTE, 10 * MINUTE)
  expect([(await world.status()).unreadable_usage, world.alerts]).toEqual([undefined, []])
  await world.run(20 * MINUTE, 10 * MINUTE)
  expect([(await world.status()).unreadable_usage, world.alerts.map(({ kind }) => kind)]).toEqual([
    ['e'],
    ['unreadable-usage'],
  ])
})

describe('a spike', () => {
  async function spiked(total = 100_000_000, options) {
    const world = await createMeteredWorld({ paid: metered(0) }, options)
    await world.read(50)
    await world.read(total)
    return world
  }

  it('is held, shown and alerted, and a lower reading replaces it', async () => {
    const world = await spiked()
    await world.sweep()
    expect([await world.cents(), (await world.status()).held_usage, world.alerts[0].kind]).toEqual([
      50,
      ['e'],
      'held-usage',
    ])
    expect((await (await asOperator(world)).request('/admin')).text).toContain('about $999,999.50')
    await world.read(70)
    expect([await world.cents(), await heldOf(world)]).toEqual([70, []])
  })

  it('is billed when the operator accepts it', async () => {
    const world = await spiked()
    await (await asOperator(world)).post(`/admin/console/held-usage/${(await heldOf(world))[0].id}/accept`)
    await world.read(100_000_005)
    expect([await world.cents(), await heldOf(world)]).toEqual([100_000_005, []])
  })

  it('is dropped when the operator rejects it, and real use on top of it is billed', async () => {
    const world = await spiked()
    await world.admin('POST', `/held-usage/${(await heldOf(world))[0].id}/reject`)
    for (const total of [100_000_000, 100_000_020]) await world.read(total)
    expect([await world.cents(), await heldOf(world)]).toEqual([70, []])
  })

  it('is billed after three days, also when its resource has been deleted', async () => {
    const world = await spiked()
    await world.fly('DELETE', '/extensions/e')
    await world.run(3 * DAY - HOUR)
    expect(await world.cents()).toBe(50)
    await world.run(2 * HOUR)
    expect(await world.cents()).toBe(100_000_000)
  })

  it('that is too large to compute is never billed', async () => {
    const world = await spiked(Number.MAX_SAFE_INTEGER)
    await world.run(5 * DAY)
    expect((await world.admin('POST', `/held-usage/${(await heldOf(world))[0].id}/accept`)).status).toBe(409)
    expect(await world.cents()).toBe(50)
  })

  it.each([
    ['it adds $1,000 or less', metered(0), [], 100_000, {}],
    ['most of it is included', metered(150_000), [], 200_000, {}],
    ['it is within ten times the largest day', metered(0), [30_000], 300_000, {}],
    ['the vendor allows more', metered(0), [], 300_000, { cents: 500_000 }],
  ])('is not held when %s', async (_name, paid, earlier, total, usageHold) => {
    const world = await createMeteredWorld({ paid }, { usageHold })
    for (const day of earlier) await world.read(day)
    world.jump(DAY + 2 * HOUR)
    await world.read(total)
    expect([await heldOf(world), (await world.get('e')).usage.m.used]).toEqual([
      [],
      total + (earlier[0] ?? 0),
    ])
  })
})

it("a reading of 2^53 - 1 that an earlier release stored breaks nobody's revenue, and can be corrected", async () => {
  const world = await createMeteredWorld({ paid: metered(0, {}, { price: { cents: 5000, per: 1 } }) })
  world.jump(HOUR)
  await world.read(1)
  await world.createReady({ id: 'other', organization_id: 'bystander' })
  await world.refresh('other')
  for (const table of ['usage SET quantity', 'usage_readings SET total'])
    await rows(`UPDATE ${table} = 9007199254740991 WHERE resource_id = 'e'`)
  const operator = await asOperator(world)
  expect((await operator.request('/admin/console/revenue.csv')).text).toContain(
    '"bystander","Acme",5000,0,5000',
  )
  expect((await operator.request('/admin/console/revenue')).status).toBe(200)
  await world.correct(1, 2)
  expect(await world.cents()).toBe(10_000)
})

describe('a correction', () => {
  it('makes an open day right, once for its id', async () => {
    const world = await createMeteredWorld({ paid: metered(10) })
    await world.read(5000)
    const expected = {
      id: 'c1',
      day: '2095-04-01',
      meter: 'm',
      total: 50,
      previous_total: 5000,
      cents: -4950,
    }
    const before = await dump()
    expect([(await world.correct(1, 50, { dry_run: true })).body, await dump()]).toEqual([expected, before])
    expect([(await world.correct(1, 50)).body, (await world.correct(1, 50)).body]).toEqual([
      expected,
      expected,
    ])
    expect((await world.bill()).items).toMatchObject([{ type: 'plan' }, { usageTotal: 50, costs: 40 }])
    expect((await world.correct(1, 60)).status).toBe(409)
    expect(await world.timeline('e')).toContain(
      'Corrected Units on 2095-04-01 from 5,000 units to 50 units: A wrong meter',
    )
  })

  it.each([
    ['goes on from its wrong total', 5000, 50, [5000, 5020, 5020], 70],
    ['is mended', 5000, 50, [5000, 50, 70, 5000, 6000], 6000],
    ['counted too little, and goes on', 50, 500, [50, 60], 510],
    ['counted too little, and is mended', 50, 500, [500, 520, 50], 520],
  ])('bills only real use of a meter that %s', async (_name, wrong, right, readings, cents) => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.read(wrong)
    await world.correct(1, right)
    for (const total of readings) await world.read(total)
    expect(await world.cents()).toBe(cents)
  })

  describe.each([
    ['with the sweep running', (world, time) => world.run(time)],
    ['with the sweep down', (world, time) => world.jump(time)],
  ])('of a closed day, %s', (_name, pass) => {
    it('is given back like a credit, restores the allowance, and changes no closed day', async () => {
      const world = await createMeteredWorld({ paid: metered(1000, { monthlyCents: 3000 }) })
      await world.read(1250)
      await pass(world, 2 * DAY + 12 * HOUR)
      const closed = await world.bill('to=2095-04-02')
      expect((await world.correct(1, 100)).body.cents).toBe(-250)
      await world.read(900)
      expect((await world.get('e')).usage.m.used).toBe(1000)

      await pass(world, 40 * DAY)
      const { items, totalCosts } = await world.bill('from=2095-04-03&to=2095-04-05')
      const credits = items.filter(({ type }) => type === 'credit')
      expect([credits.map(({ costs }) => costs), totalCosts]).toEqual([[-100, -100, -50], 50])
      expect(items).toContainEqual(
        expect.objectContaining({
          itemName: 'Units on 2095-04-01, corrected: A wrong meter',
          usageTotal: -1150,
        }),
      )
      expect([await world.bill('to=2095-04-02'), await world.cents('to=2095-04-30')]).toEqual([closed, 3000])
      const page = await (await signedIn(world)).request(
        '/dashboard/organizations/acme/billing?month=2095-04',
      )
      expect(page.text).toContain('corrected: A wrong meter')
    })

    it("in an earlier month is priced by that month, and its line outlasts that month's facts", async () => {
      const world = await createMeteredWorld({ paid: metered(1000) })
      await world.read(900)
      await pass(world, 70 * DAY + 2 * HOUR)
      await world.correct(1, 1400)
      const june = async () =>
        (await world.bill('from=2095-06-01&to=2095-06-30')).items.filter(({ type }) => type === 'usage')
      await pass(world, 2 * DAY)
      const items = await june()
      expect(items).toMatchObject([{ date: '2095-06-10', costs: 400, usageTotal: 500, usageBillable: 400 }])
      await world.run(2 * DAY)
      await rows("DELETE FROM usage WHERE day < '2095-05'")
      expect(await june()).toEqual(items)
    })
  })

  it("of a deleted resource's day waits as credit for the organization's next charges", async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.read(700)
    await world.fly('DELETE', '/extensions/e')
    await world.run(40 * DAY)
    await world.correct(1, 200)
    await world.run(60 * DAY)
    expect(await world.bill()).toMatchObject({ totalCosts: 0, creditRemaining: 500 })
  })

  it('at 00:45 still makes yesterday right', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.read(700)
    world.jump(DAY + 45 * MINUTE)
    await world.correct(1, 200)
    expect(await world.cents('to=2095-04-01')).toBe(200)
  })

  it('is previewed and made in the console', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.read(7000)
    const operator = await asOperator(world)
    const form = { day: '2095-04-01', meter: 'm', total: '1,200', reason: 'A wrong meter' }
    const path = '/admin/console/resources/e/usage-corrections'
    expect((await operator.request(`${path}?${new URLSearchParams(form)}`)).text).toContain(
      'from 7,000 to 1,200, which gives back $58.00',
    )
    await operator.post(path, { ...form, id: 'c' })
    expect(await world.cents()).toBe(1200)
  })

  it.each([
    [{ day: '2095-04-02' }, 'day must be from 2095-04-01 to 2095-04-01'],
    [{ meter: 'other' }, 'meter must be one that a plan has'],
    [{ total: 1.5 }, 'total must be a whole number'],
    [{ reason: ' ' }, 'reason'],
  ])('with %j is refused', async (fields, error) => {
    const world = await createMeteredWorld({ paid: metered(0) })
    expect((await world.correct(1, 5, fields)).body).toMatchObject({
      status: 400,
      error: expect.stringContaining(error),
    })
  })
})

describe("the operator's other mistakes", () => {
  const paid = () => ({ paid: metered(0, { monthlyCents: 3000 }) })

  it('the unused part of a credit can be taken back, which changes no closed day', async () => {
    const world = await createMeteredWorld(paid())
    await world.credit(100_000)
    await world.run(2.5 * DAY)
    const takeBack = async () =>
      (await world.admin('DELETE', '/organizations/acme/credits/ticket-1')).body.cents_taken_back
    expect([await takeBack(), await takeBack(), await world.april()]).toEqual([99_800, 0, 2800])
  })

  it('a credit given at 00:45 reaches yesterday', async () => {
    const world = await createMeteredWorld(paid())
    world.jump(DAY + 45 * MINUTE)
    await world.credit(60)
    expect(await world.cents('to=2095-04-01')).toBe(40)
  })

  it('a mistyped price can be withdrawn from the open days, once the right one is deployed', async () => {
    const world = await createMeteredWorld(paid())
    world.backend.plans.paid.monthlyCents = 300_000
    await world.run(2.5 * DAY)
    const withdraw = () => world.admin('POST', '/plans/paid/withdraw-price')
    expect((await withdraw()).status).toBe(409)
    world.backend.plans.paid.monthlyCents = 3000
    expect((await withdraw()).body).toEqual({ from: '2095-04-03' })
    await world.run(DAY)
    expect(await world.april()).toBe(29 * 100 + 10_000)
  })
})
