// What a customer can see coming: the forecast, dated prices and trials. And plans that only some can see.
import { describe, expect, it } from 'vitest'
import { createProvider } from '../../src/provider.ts'
import { signedIn } from '../support/browser.ts'
import { expectNoTableScans } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { order } from '../support/fly.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const pageOf = async (world, path, roles) =>
  (await (await signedIn(world, roles)).request(`/dashboard/${path}`)).text
const flat = (monthlyCents, fields) => ({ label: 'Flat', monthlyCents, ...fields })

describe('the forecast', () => {
  const forecastOf = async (world) => (await world.bill('forecast=true')).forecastCosts

  it('is what steady use really comes to, allowance and dated price included', async () => {
    const next = { from: '2095-04-21', monthlyCents: 6000 }
    const world = await createMeteredWorld({ p: metered(2000, { monthlyCents: 3000, next }) })
    let forecast = 0
    for (let day = 1; day <= 30; day++) {
      world.jump(12 * HOUR)
      await world.read(50)
      if (day === 10) forecast = await forecastOf(world)
      world.jump(12 * HOUR)
      await world.read(100, day)
    }
    expect([forecast, await world.april()]).toEqual([5000, 5000])
  })

  it('keeps a level, counts credits, and expects nothing more of a deleted resource', async () => {
    const world = await createMeteredWorld({
      p: metered(0, {}, { kind: 'gauge', price: { cents: 30, per: 1 } }),
    })
    world.jump(10 * DAY + HOUR)
    await world.read(6)
    await world.credit(20)
    expect(await forecastOf(world)).toBe(6 * 20 - 20)
    expect(await pageOf(world, 'organizations/acme/billing')).toMatch(
      /Forecast for the whole month: <b>\$1\.00.*last seven days/s,
    )
    await world.fly('DELETE', '/extensions/e')
    expect(await forecastOf(world)).toBe(0)
  })

  it('is given only when it is asked for, and only for the month so far', async () => {
    const world = await createMeteredWorld({ p: flat(3000) })
    world.jump(3 * DAY)
    const bills = ['', 'forecast=true&to=2095-04-02', 'forecast=true&from=2095-04-02', 'forecast=true']
    const forecasts = await Promise.all(bills.map(async (query) => (await world.bill(query)).forecastCosts))
    expect(forecasts).toEqual([undefined, undefined, undefined, 3000])
  })
})

describe('a dated price', () => {
  const next = { from: '2095-04-16', monthlyCents: 6000 }

  async function announced() {
    const world = await createMeteredWorld({ p: flat(3000), q: flat(100) })
    await world.createReady({ id: 'f' })
    await world.createReady({ id: 'g', organization_id: 'unaffected', plan: 'q' })
    await world.run(DAY)
    world.backend.plans.p.next = next
    return world
  }

  it('is announced once to each organization that it affects, and shown on its pages', async () => {
    const world = await announced()
    await world.run(3 * MINUTE)
    const text = /change on 2095-04-16.*Until then: \$30\.00 a month.*From then on: \$60\.00 a month/s
    expect(world.notices).toMatchObject([{ kind: 'price-change', text: expect.stringMatching(text) }])
    for (const path of [
      'resources/e',
      'resources/e/settings',
      'organizations/acme',
      'organizations/acme/billing',
    ])
      expect(await pageOf(world, path), path).toMatch(text)
    await world.run(20 * DAY)
    expect(world.notices).toHaveLength(1)
    expect(await pageOf(world, 'resources/e/settings')).toMatch(/Flat<\/b>, \$60\.00 a month \(current\)/)
    expect(await pageOf(world, 'resources/e')).not.toContain('2095-04-16')
    await expectNoTableScans()
  })

  it.each([
    ['never', undefined],
    ['on its day', '2095-04-16T00:00:01Z'],
    ['later', '2095-04-25T12:00:00Z'],
  ])('starts on its day with nothing running, and is the same when folded in %s', async (_, foldedAt) => {
    const world = await announced()
    await world.sweep()
    if (foldedAt) {
      world.jump(foldedAt)
      world.backend.plans.p = flat(6000)
      await world.sweep()
    }
    expect(await world.april()).toBe(2 * 4500)
  })

  it.each([
    ['called off', undefined, '2095-04-05', 3000],
    ['called off on its eve', undefined, '2095-04-15T23:00:00Z', 3000],
    ['put off on its eve', { ...next, from: '2095-04-21' }, '2095-04-15T23:00:00Z', 4000],
    ['given a date that is past', { ...next, from: '2095-04-02' }, '2095-04-10T12:00:00Z', 5000],
  ])('can be %s', async (_, changed, when, cents) => {
    const world = await announced()
    await world.sweep()
    world.jump(when)
    world.backend.plans.p.next = changed
    await world.sweep()
    expect(await world.april()).toBe(2 * cents)
  })

  it('does not start early for a plan that first runs on its eve', async () => {
    const world = await createMeteredWorld({ p: flat(3000, { next }) }, { now: '2095-04-15T00:00:00Z' })
    expect(await world.april()).toBe(100 + 3000)
  })

  it.each([
    [{ next: { from: '2095-02-30' } }, 'plans.p.next.from is invalid: it must be a date'],
    [{ next: { ...next, monthlyCents: 1.5 } }, 'plans.p.next.monthlyCents is invalid'],
    [{ next: { ...next, monthly: 5 } }, 'and not monthly'],
    [{ next: { ...next, meters: {} } }, 'must also have m'],
    [{ next: { ...next, meters: metered(1, {}, { kind: 'gauge' }).meters } }, 'must be of one kind'],
    [{ trialDays: -1 }, 'plans.p.trialDays is invalid'],
    [{ organizations: ['acme'] }, 'not retired, and not private'],
  ])('%j stops the Worker from starting', (fields, reason) => {
    expect(() => createProvider({ backend: fakeBackend({ plans: { p: metered(1, fields) } }) })).toThrow(
      reason,
    )
  })
})

it('a private plan is offered only to its organizations, and named to no other', async () => {
  const secret = { label: 'Secret deal', monthlyCents: 1, organizations: ['acme'] }
  const world = await createMeteredWorld({ deal: secret, p: flat(3000) })
  await world.createReady({ id: 'f', organization_id: 'other' })
  expect([(await world.get('e')).plan, (await world.get('f')).plan]).toEqual(['deal', 'p'])
  const refusals = [
    await world.fly('PATCH', '/extensions/f', { plan: 'deal' }),
    await world.fly('POST', '/extensions', order({ organization_id: 'other', plan: 'deal' })),
    await world.fly('POST', '/extensions', order({ organization_id: 'other', plan: 'unknown' })),
  ]
  expect(refusals.map(({ body }) => body.error)).toEqual(Array(3).fill('plan must be one of: p.'))
  expect(await pageOf(world, 'resources/f/settings', { other: 'admin' })).not.toMatch(/deal/)
  expect(await pageOf(world, 'resources/e/settings')).toContain('Secret deal')
})

describe('a trial', () => {
  const plans = () => ({
    p: metered(0, { monthlyCents: 3000, trialDays: 10 }),
    q: flat(6000, { trialDays: 10 }),
    r: flat(0),
  })

  it('waives the monthly price but not usage, shows its end, and warns three days before', async () => {
    const world = await createMeteredWorld(plans())
    await world.read(5)
    expect(await pageOf(world, 'resources/e')).toContain(
      'ends on 2095-04-11 00:00 UTC. The plan then costs $30.00',
    )
    expect(await pageOf(world, 'resources/e/settings')).toMatch(/Flat.*Free trial.*2095-04-11/s)
    await world.run(7 * DAY - HOUR, HOUR)
    expect(world.notices).toEqual([])
    await world.run(2 * HOUR, 10 * MINUTE)
    expect(world.notices).toMatchObject([
      { kind: 'trial-ending', text: expect.stringContaining('2095-04-11') },
    ])
    await world.run(10 * DAY)
    expect([world.notices.length, await world.april()]).toEqual([1, 2005])
    expect((await world.bill('from=2095-04-01')).items[0].itemName).toBe('Plan plan, free trial')
    await expectNoTableScans()
  })

  it('is given once, however the organization deletes and switches', async () => {
    const world = await createMeteredWorld(plans())
    world.jump(5 * DAY)
    await world.change('q')
    world.jump(5 * DAY)
    await world.fly('DELETE', '/extensions/e')
    await world.createReady({ id: 'again' })
    await world.createReady({ id: 'theirs', organization_id: 'other' })
    expect([await world.april(), (await world.bill('to=2095-04-30', 'other')).totalCosts]).toEqual([
      2000, 1000,
    ])
  })

  it('is not given to an organization that has been paying for the plan', async () => {
    const world = await createMeteredWorld({ p: flat(3000) })
    world.backend.plans.p.trialDays = 10
    await world.fly('PATCH', '/extensions/e', { name: 'renamed' })
    await world.drain()
    expect(await world.april()).toBe(3000)
  })

  it('sends no warning once the plan has been left', async () => {
    const world = await createMeteredWorld(plans())
    await world.change('r')
    await world.run(12 * DAY)
    expect(world.notices).toEqual([])
  })
})
