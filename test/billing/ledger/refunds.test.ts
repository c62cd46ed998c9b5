// Where corrections, spending limits and credits meet. A unit costs a cent.
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { limitDay } from '../../../src/billing/rating/spending-limit.ts'
import { rows } from '../../support/database.ts'
import { createLimitedWorld } from '../../support/limits.ts'
import { createMeteredWorld, metered } from '../../support/metering.ts'
import { DAY, HOUR } from '../../support/world.ts'

const figuresOf = async (world) => {
  const { totalCosts, creditRemaining = 0 } = await world.bill()
  return { totalCosts, creditRemaining, isStopped: Boolean(world.isStopped()) }
}

describe('under a limit', () => {
  it('a wrong reading that comes late and is corrected on the same day leaves no credit and no stop', async () => {
    const world = await createLimitedWorld(1000)
    world.jump('2095-04-02T00:45:00Z')
    await world.read(50_000, 1)
    await world.run(2 * HOUR)
    expect(world.isStopped()).toBe(true)
    await world.correct(1, 0)
    await world.run(HOUR)
    expect(await figuresOf(world)).toEqual({ totalCosts: 0, creditRemaining: 0, isStopped: false })
  })

  it('a preview says what really comes back', async () => {
    const world = await createLimitedWorld(1000)
    await world.read(5000)
    await world.run(DAY)
    const preview = await world.correct(1, 50, { dry_run: true })
    const done = await world.correct(1, 50)
    expect([preview.body.cents, done.body.cents, (await world.bill()).creditRemaining]).toEqual([
      -950, -950, 950,
    ])
  })

  it('the rest of a day is charged and limited after the limit is raised and the reading corrected', async () => {
    const world = await createLimitedWorld(1000)
    await world.read(50_000)
    await world.limit(3000)
    await world.correct(1, 50)
    await world.drain()
    const use = async (id, quantity) => {
      await world.push([{ id, resource_id: 'e', meter: 'm', quantity }])
      await world.run(HOUR)
      return figuresOf(world)
    }
    expect(await use('a', 2000)).toMatchObject({ totalCosts: 2050, isStopped: false })
    expect(await use('b', 2000)).toMatchObject({ totalCosts: 3000, isStopped: true })
  })

  it('above a lowered limit, usage that follows a correction does not come off its refund', async () => {
    const world = await createLimitedWorld(5000)
    await world.read(4000)
    await world.limit(200)
    await world.run(2 * DAY)
    expect((await world.correct(1, 1000)).body.cents).toBe(-3000)
    await world.push([{ id: 'a', resource_id: 'e', meter: 'm', quantity: 500 }])
    await world.run(2 * DAY)
    expect(await figuresOf(world)).toEqual({ totalCosts: 4000, creditRemaining: 3000, isStopped: true })
  })

  describe('above a limit that was lowered last month', () => {
    async function inMay() {
      const world = await createLimitedWorld(5000, undefined, { now: '2095-04-29T10:00:00Z' })
      await world.read(4000)
      world.backend.readings = []
      await world.limit(200)
      await world.run(2 * DAY)
      await world.limit(9000)
      return world
    }
    const owedFor = async (world) => {
      const { totalCosts, creditRemaining = 0 } = await world.bill('from=2095-04-01')
      return totalCosts - creditRemaining
    }

    it.for([
      [1000, 1000],
      [50, 200],
    ])('late usage that follows a correction to %i leaves %i to pay', async ([total, cents]) => {
      const world = await inMay()
      expect((await world.correct(29, total)).body.cents).toBe(total - 4000)
      await world.read(5000, 30)
      expect(await owedFor(world)).toBe(cents)
      await world.run(2 * DAY)
      expect([await owedFor(world), await rows('SELECT * FROM late_limits')]).toEqual([cents, []])
    })

    it('a wrong late reading that is corrected on the same day refunds nothing', async () => {
      const world = await inMay()
      await world.read(20_000, 30)
      expect((await world.correct(30, 0)).body).toMatchObject({ previous_total: 20_000, cents: 0 })
      expect(await owedFor(world)).toBe(4000)
    })

    it("a correction leaves this month's limit as it is", async () => {
      const world = await inMay()
      await world.run(DAY)
      await world.correct(29, 1000)
      await world.read(3000)
      expect([await owedFor(world), world.isStopped()]).toEqual([4000, undefined])
    })
  })

  it('a corrected month costs the lesser of its true usage and the limit', () => {
    const day = fc.record({ added: fc.nat(3000), removed: fc.nat(3000) })
    fc.assert(
      fc.property(fc.array(day), fc.nat(5000), (days, cents) => {
        const limit = { day: '2095-03-31', cents, chargedCents: 0, waivedCents: 0 }
        let [used, paid] = [0, 0]
        for (const { added, removed: wanted } of days) {
          const removed = Math.min(wanted, used + added)
          const before = { chargedCents: paid, waivedCents: used - paid }
          const { waivedCents, refundCents } = limitDay(before, added, removed, '2095-04-01', limit)
          used += added - removed
          paid += added - waivedCents - refundCents
          expect([paid, Math.min(waivedCents, refundCents) >= 0]).toEqual([Math.min(used, cents), true])
        }
      }),
    )
  })

  it('usage that is held stops the customer, and rejecting it lets them go on', async () => {
    const world = await createLimitedWorld(5000)
    await world.read(110_000)
    await world.run(HOUR)
    expect(await figuresOf(world)).toMatchObject({ totalCosts: 0, isStopped: true })
    const [{ id }] = (await world.admin('GET', '/held-usage')).body.items
    await world.admin('POST', `/held-usage/${id}/reject`)
    await world.run(HOUR)
    expect(await figuresOf(world)).toMatchObject({ totalCosts: 0, isStopped: false })
  })
})

it("a correction's price leaves out another resource's refund on a shared plan", async () => {
  const world = await createMeteredWorld({ team: metered(0, { scope: 'organization' }) })
  await world.createReady({ id: 'other', name: 'other' })
  await world.admin('POST', '/resources/other/suspend', { reason: 'Unpaid' })
  await world.run(31 * DAY)
  await world.push([{ id: 'a', resource_id: 'e', meter: 'm', quantity: 3000 }])
  await world.run(3 * DAY)
  await world.correct('2095-05-02', 0)
  const correction = { id: 'c2', day: '2095-05-02', meter: 'm', total: 50, reason: 'Missed' }
  expect((await world.admin('POST', '/resources/other/usage-corrections', correction)).body.cents).toBe(50)
})

describe('a credit that is taken back', () => {
  const takeBack = async (world) =>
    (await world.admin('DELETE', '/organizations/acme/credits/ticket-1')).body.cents_taken_back

  it('has paid for nothing on a day that is still open', async () => {
    const world = await createMeteredWorld({ p: metered(0) })
    await world.read(90_000)
    await world.credit(250_000)
    expect([await world.cents(), await takeBack(world), await world.cents()]).toEqual([0, 250_000, 90_000])
  })

  it('does not return with a correction', async () => {
    const world = await createMeteredWorld({ p: metered(0) })
    await world.credit(1000)
    await world.read(600)
    await world.run(2 * DAY)
    expect(await takeBack(world)).toBe(400)
    await world.correct(1, 100)
    await world.read(300)
    expect(await world.bill()).toMatchObject({ totalCosts: 300, creditRemaining: 0 })
  })
})

describe('a one-off charge', () => {
  const CHARGES = '/organizations/acme/charges'
  const fee = { id: 'set-up', cents: 5000, reason: 'Set-up' }

  it('is billed once, and neither paid by a credit nor waived by a limit', async () => {
    const world = await createLimitedWorld(10)
    await world.credit(9000)
    const statuses = []
    for (const charge of [fee, fee, { ...fee, cents: 1 }])
      statuses.push((await world.admin('POST', CHARGES, charge)).status)
    expect(statuses).toEqual([200, 200, 409])
    expect(await figuresOf(world)).toEqual({ totalCosts: 5000, creditRemaining: 9000, isStopped: false })
    const charges = async () => (await world.bill()).items.filter(({ costs }) => costs !== 0)
    const [open] = await charges()
    await world.run(2 * DAY)
    expect(await charges()).toEqual([{ ...open, closed: true }])
  })

  it('can be withdrawn while its day is open, and not afterwards', async () => {
    const world = await createMeteredWorld({ p: metered(0) })
    for (const id of ['a', 'b']) await world.admin('POST', CHARGES, { ...fee, id })
    const withdraw = async (id) => (await world.admin('DELETE', `${CHARGES}/${id}`)).status
    expect([await withdraw('a'), await withdraw('a')]).toEqual([200, 404])
    await world.run(DAY + HOUR)
    expect([await withdraw('b'), await world.april()]).toEqual([409, 5000])
  })

  it('needs an organization', async () => {
    const world = await createMeteredWorld({ p: metered(0) })
    expect((await world.admin('POST', '/organizations/nobody/charges', fee)).status).toBe(404)
  })
})
