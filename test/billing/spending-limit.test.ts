import { expect, it } from 'vitest'
import { sumOf } from '../../src/lib/collections.ts'
import { asOperator, signedIn } from '../support/browser.ts'
import { expectNoTableScans } from '../support/database.ts'
import { createLimitedWorld, Origin } from '../support/limits.ts'
import { metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const PAGE = '/dashboard/organizations/acme'

it('warns at 80%, stops at the limit, and never charges beyond it', async () => {
  const world = await createLimitedWorld(1000)
  await world.read(799)
  expect(world.kinds()).toEqual([])
  await world.read(800)
  expect([world.kinds(), world.isStopped(), (await world.call('POST', 'use')).status]).toEqual([
    ['spending-limit-near'],
    undefined,
    200,
  ])

  await world.read(1300)
  expect([world.kinds(), world.isStopped()]).toEqual([
    ['spending-limit-near', 'spending-limit-reached'],
    true,
  ])
  expect(await world.call('POST', 'use')).toMatchObject({
    status: 402,
    text: expect.stringContaining('spending limit'),
  })
  expect((await world.call('GET', 'read')).status).toBe(200)
  const { items, totalCosts } = await world.bill()
  expect(totalCosts).toBe(1000)
  expect(items.at(-1)).toMatchObject({ itemIdentifier: 'waiver/2095-04-01', type: 'usage', costs: -300 })

  world.jump(DAY)
  await world.read(50)
  expect(await world.cents()).toBe(1000)
  const operator = await asOperator(world)
  expect((await operator.request('/admin/console/organizations/acme')).text).toMatch(/at your cost.*?\$3\.50/)
  expect((await operator.request('/admin/console/revenue')).text).toMatch(/beyond spending limits.*?-\$3\.50/)
  expect((await operator.request('/admin/console/revenue.csv')).text).toContain(',1000,0,1000,')
  expect(world.kinds()).toHaveLength(2)
  await expectNoTableScans()
})

it('a higher limit lifts the stop, and does not bill what was waived', async () => {
  const world = await createLimitedWorld(1000)
  await world.read(1300)
  await world.limit(5000)
  expect([world.isStopped(), (await world.call('POST', 'use')).status, await world.cents()]).toEqual([
    undefined,
    200,
    1000,
  ])
  expect(world.kinds()).toEqual(['spending-limit-reached', 'all-clear'])
  await world.read(1500)
  await world.limit(null)
  await world.read(9000)
  expect(await world.april()).toBe(8700)
})

it('a lower limit refunds nothing, on the same day or later, and stops use at once', async () => {
  const world = await createLimitedWorld()
  await world.read(700)
  world.jump(DAY)
  await world.read(200)
  await world.limit(100)
  expect([world.isStopped(), await world.cents()]).toEqual([true, 900])
  await world.read(260)
  await world.limit(50)
  expect(await world.april()).toBe(900)
})

it.each(['read', 'pushed'])(
  'above a lowered limit, usage that is %s does not take the place of a true-up that has gone',
  async (how) => {
    const prorated = metered(3000, { monthlyCents: 3000, prorateIncluded: true })
    const world = await createLimitedWorld(undefined, { p: prorated, q: metered(0) })
    let used = 0
    const use = async (quantity) => {
      used += quantity
      if (how === 'read') return world.read(used)
      await world.push([{ id: `event-${used}`, resource_id: 'e', meter: 'm', quantity }])
      await world.drain()
    }
    const usageCents = async () =>
      sumOf(
        (await world.bill()).items.filter(({ type }) => type === 'usage'),
        ({ costs }) => costs,
      )

    await use(500)
    await world.change('q')
    world.jump(MINUTE)
    await world.limit(0)
    expect(await usageCents()).toBeGreaterThan(400)
    await world.change('p')
    expect(await usageCents()).toBe(0)
    world.jump(MINUTE)
    await use(4000)
    expect(await usageCents()).toBe(0)
  },
)

it('a new month lifts it by itself, and the limit holds again', async () => {
  const world = await createLimitedWorld(1000, undefined, { now: '2095-04-30T23:00:00Z' })
  await world.read(1000)
  await world.run(59 * MINUTE, MINUTE)
  expect(world.isStopped()).toBe(true)
  await world.run(MINUTE + 1000, MINUTE)
  expect([world.isStopped(), (await world.call('POST', 'use')).status]).toEqual([undefined, 200])
  await world.read(4000)
  expect([world.isStopped(), await world.cents(), await world.april()]).toEqual([true, 1000, 1000])
  expect(world.kinds()).toEqual(['spending-limit-reached', 'all-clear', 'spending-limit-reached'])
})

it('a limit of 0 leaves what is included, and plans and gauges go on being charged', async () => {
  const plan = metered(100, { monthlyCents: 3000 })
  plan.meters.g = { label: 'Stored', unit: 'GB', kind: 'gauge', included: 0, price: { cents: 30, per: 1 } }
  const world = await createLimitedWorld(0, { p: plan }, { now: '2095-04-01T00:00:00Z' })
  world.jump(MINUTE)
  await world.read(100)
  expect(world.isStopped()).toBeUndefined()
  world.backend.readings = [
    { day: '2095-04-01', meter: 'm', total: 500 },
    { day: '2095-04-01', meter: 'g', total: 7 },
  ]
  await world.refresh('e')
  expect([world.isStopped(), await world.april()]).toEqual([true, 3007])
})

it("covers all of an organization's resources, also new ones and pushed usage, and no other's", async () => {
  const world = await createLimitedWorld(1000)
  await world.createReady({ id: 'f' })
  await world.createReady({ id: 'other', organization_id: 'other' })
  await world.push(['e', 'f'].map((id) => ({ id, resource_id: id, meter: 'm', quantity: 600 })))
  await world.drain()
  await world.createReady({ id: 'new' })
  expect(['e', 'f', 'new', 'other'].map(world.isStopped)).toEqual([true, true, true, undefined])
  expect([(await world.call('POST', 'use', 'new')).status, await world.cents()]).toEqual([402, 1000])
})

it('a correction gives back only what was paid', async () => {
  const world = await createLimitedWorld(1000)
  await world.read(5000)
  world.backend.readings = []
  await world.run(2 * DAY)
  await world.correct(1, 400)
  await world.run(HOUR)
  expect([(await world.bill()).creditRemaining, world.isStopped()]).toEqual([600, undefined])
  await world.run(40 * DAY)
  expect((await world.bill()).creditRemaining).toBe(600)
})

it("is an admin's to set, by page, session or an organization's token", async () => {
  const world = await createLimitedWorld()
  const [admin, member] = [await signedIn(world), await signedIn(world, { acme: 'member' })]
  expect((await world.put(member, { cents: 1 })).status).toBe(403)
  expect((await world.put(await signedIn(world, { other: 'admin' }), { cents: 1 })).status).toBe(403)
  expect((await member.post(`${PAGE}/limit`, { amount: '1' })).status).toBe(403)
  for (const body of [{}, { cents: -1 }, { cents: 1.5 }, { cents: '5' }]) {
    expect((await world.put(admin, body)).text).toContain('cents')
    expect((await world.put(admin, body)).status).toBe(400)
  }

  const withToken = async (kind, fields) => {
    const init = { method: 'POST', headers: { Origin }, body: JSON.stringify({ kind, ...fields }) }
    const { token } = (await admin.request('/v1/organizations/acme/tokens', init)).body
    const put = { method: 'PUT', headers: { Authorization: token }, body: '{"cents":700}' }
    return (await world.fetch('/v1/organizations/acme/spending-limit', put)).status
  }
  expect([
    await withToken('readonly'),
    await withToken('deploy', { resource_id: 'e' }),
    await withToken('org'),
  ]).toEqual([403, 403, 200])
  expect((await member.request(`${PAGE}/billing`)).text).toMatch(
    /stored amounts go on being charged.*the limit is \$7\.00/s,
  )

  expect((await admin.post(`${PAGE}/limit`, { amount: 'lots' })).text).toContain('value="lots"')
  await admin.post(`${PAGE}/limit`, { amount: '$1,250' })
  expect((await admin.request(`${PAGE}/billing`)).text).toContain('the limit is $1,250.00')
  expect((await world.put(admin, null)).body).toEqual({ cents: null })
  expect(await world.timeline('e')).toContain("Removed the organization's spending limit")
})

it('is refused, and not shown, where the backend does not enforce it', async () => {
  const world = await createLimitedWorld(undefined, undefined, { members: {} })
  expect((await world.limit(5)).status).toBe(409)
  expect((await (await signedIn(world)).request(`${PAGE}/billing`)).text).not.toContain('Spending limit')
})
