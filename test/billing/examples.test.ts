// Each expected figure is worked out by hand in the comment beside it.
import { describe, expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

async function setUp(now, fields) {
  const world = await createWorld({ now })
  await world.createReady({ id: 'e', ...fields })
  const bill = async (query = '') => (await world.fly('GET', `/organizations/acme/billing?${query}`)).body
  const report = async (readings) => {
    world.backend.readings = Object.entries(readings).map(([day, total]) => ({ day, meter: 'calls', total }))
    await world.admin('POST', '/resources/e/retry')
    await world.drain()
  }
  const change = async (body) => {
    await world.fly('PATCH', '/extensions/e', body)
    await world.drain()
  }
  return { world, bill, report, change }
}

const total = (items, field = 'costs') => items.reduce((sum, item) => sum + item[field], 0)
const usageOf = ({ items }) =>
  items
    .filter(({ type }) => type === 'usage')
    .map(({ date, usageTotal, usageBillable, costs }) => [date, usageTotal, usageBillable, costs])

describe('plans', () => {
  it.each([
    ['2095-02', 28],
    ['2096-02', 29],
    ['2096-04', 30],
    ['2096-12', 31],
  ])('a whole %s of %i days costs exactly the monthly price', async (month, days) => {
    const { world, bill } = await setUp('2095-01-20T07:13:00Z')
    world.jump('2097-01-05')
    const { items, totalCosts } = await bill(`from=${month}-01&to=${month}-${days}`)
    expect([items.length, total(items), totalCosts]).toEqual([days, 1000, 1000])
  })

  it('February of a leap year is shared out by the day', async () => {
    const { world, bill } = await setUp('2096-02-27T00:00:00Z')
    world.jump('2096-03-02')
    // 1000 x 1/29 = 34.48, 2/29 = 68.97, 3/29 = 103.45. March starts afresh: 1000 x 1/31 = 32.26.
    expect((await bill('from=2096-02-01')).items.map(({ costs }) => costs)).toEqual([34, 34, 35, 32])
  })

  it('a mid-month change takes effect at its moment', async () => {
    const { world, bill, change } = await setUp('2095-04-01T00:00:00Z')
    world.jump('2095-04-11T06:00:00Z')
    await change({ plan: 'large' })
    world.jump('2095-05-03')
    const { items, totalCosts } = await bill('to=2095-04-30')
    // 10.25 days of 1000/30 = 341.67, then 19.75 days of 3100/30 = 2040.83: 2382.5 in all.
    expect([totalCosts, total(items.filter(({ plan }) => plan === 'small'))]).toEqual([2382, 341])
    // That day: 341.67 - 333.33 completes 8 cents, and 0.75 x 103.33 = 77.5 brings it to 419.17, 78 more.
    expect(items.filter(({ date }) => date === '2095-04-11')).toEqual([
      expect.objectContaining({
        itemIdentifier: 'e/2095-04-11/small',
        itemName: 'Small plan',
        type: 'plan',
        costs: 8,
        closed: true,
      }),
      expect.objectContaining({ itemIdentifier: 'e/2095-04-11/large', costs: 78 }),
    ])
    expect((await bill('from=2095-04-11&to=2095-04-11')).totalCosts).toBe(86)
  })

  it('an upgrade that fails is not billed', async () => {
    const { world, bill, change } = await setUp('2095-04-01T00:00:00Z')
    world.backend.converge = async () => ({ status: 'error', message: 'No room.' })
    await change({ plan: 'large' })
    world.jump('2095-05-01')
    expect([(await bill('to=2095-04-30')).totalCosts, (await world.get('e')).usage.calls.included]).toEqual([
      1000, 100,
    ])
  })

  it('after an upgrade that fails, every page shows the plan that is billed, and the way back is open', async () => {
    const { world, change } = await setUp('2095-04-01T00:00:00Z')
    world.backend.converge = async () => ({ status: 'error', message: 'No room.' })
    world.backend.readings = [{ day: '2095-04-01', meter: 'calls', total: 500 }]
    await change({ plan: 'large' })
    world.backend.plans.small.retired = true
    const browser = await signedIn(world)
    const page = async (path) => (await browser.request(`/dashboard/${path}`)).text
    expect(await page('resources/e')).toMatch(/Small \(change to Large failed\).*500 calls of 100 calls/)
    expect(await page('organizations/acme')).toContain('Small (change to Large failed)')
    expect(await page('resources/e/settings')).toMatch(
      /checked=""[^>]*><span[^>]*><b>Small<.*\(current\).*Large.*\(change failed\)/,
    )
    expect(await world.get('e')).toMatchObject({ plan: 'large', running_plan: 'small' })
    expect((await browser.post('/dashboard/resources/e/plan', { plan: 'small' })).status).toBe(303)
  })

  it('created and deleted within a second costs nothing, then or later', async () => {
    const { world, bill } = await setUp('2095-04-10T12:00:00Z', { plan: 'large' })
    world.jump(900)
    await world.fly('DELETE', '/extensions/e')
    await world.run(10 * DAY)
    expect((await bill()).items).toMatchObject([{ date: '2095-04-10', costs: 0 }])
  })

  it('time before the first ready is free, and a resource that never gets there has no line', async () => {
    const world = await createWorld({ now: '2095-04-01T00:00:00Z' })
    const { converge } = world.backend
    world.backend.converge = async () => ({ status: 'error', message: 'No.' })
    for (const id of ['late', 'never']) await world.createReady({ id })
    world.jump('2095-04-28')
    await world.fly('PATCH', '/extensions/never', { plan: 'large' })
    await world.drain()
    world.backend.converge = converge
    await world.admin('POST', '/resources/late/retry')
    await world.drain()
    world.jump('2095-05-01')
    const { items, totalCosts } = (await world.fly('GET', '/organizations/acme/billing?to=2095-04-30')).body
    // 3 days of 1000/30.
    expect([totalCosts, items.map(({ resourceId }) => resourceId)]).toEqual([100, ['late', 'late', 'late']])
  })
})

describe('usage', () => {
  it('is counted once, and billed beyond what is included', async () => {
    const { world, bill, report } = await setUp('2095-04-01T10:00:00Z')
    for (const reading of [60, 60, 90, 20]) await report({ '2095-04-01': reading })
    expect((await bill()).exceedsPlanLimits).toBe(false)
    world.jump(DAY)
    await report({ '2095-04-01': 90, '2095-04-02': 25 })
    world.jump(DAY)
    await report({ '2095-04-02': 25, '2095-04-03': 1 })
    // 115 - 100 = 15 calls at half a cent = 7.5, and one more makes 8.
    expect(usageOf(await bill())).toEqual([
      ['2095-04-01', 90, 0, 0],
      ['2095-04-02', 25, 15, 7],
      ['2095-04-03', 1, 1, 1],
    ])
    expect(await bill()).toMatchObject({ exceedsPlanLimits: true, overusageAllowed: true })
    expect((await world.get('e')).usage.calls).toEqual({ used: 116, included: 100, unit: 'calls' })
  })

  it('is priced by the plan that it arose under, and is collected before a destroy', async () => {
    const { world, bill, change } = await setUp('2095-04-01T10:00:00Z', { plan: 'large' })
    world.backend.readings = [{ day: '2095-04-01', meter: 'calls', total: 1030 }]
    await change({ plan: 'small' })
    world.backend.readings[0].total = 1050
    world.backend.destroy = async () => {
      world.backend.readings = []
    }
    world.jump(MINUTE)
    await world.fly('DELETE', '/extensions/e')
    await world.cleanUp()
    // 30 over the large plan's 1000 at a third of a cent, then 20 at half a cent.
    expect(usageOf(await bill())).toEqual([
      ['2095-04-01', 1030, 30, 10],
      ['2095-04-01', 20, 20, 10],
    ])
  })

  it('is never billed on a plan that refuses overage', async () => {
    const { world, bill, report } = await setUp('2095-04-01T10:00:00Z', { plan: 'capped' })
    await report({ '2095-04-01': 500 })
    world.jump(MINUTE)
    expect(await bill()).toMatchObject({ totalCosts: 0, exceedsPlanLimits: true, overusageAllowed: false })
  })

  it('lands on its own day just after midnight', async () => {
    const { world, bill, report } = await setUp('2095-04-30T23:00:00Z')
    world.jump('2095-05-01T00:20:00Z')
    await report({ '2095-04-30': 7, '2095-05-01': 2 })
    expect(usageOf(await bill('from=2095-04-30'))).toEqual([
      ['2095-04-30', 7, 0, 0],
      ['2095-05-01', 2, 0, 0],
    ])
    expect((await bill('to=2095-04-30')).items[0].closed).toBe(false)
  })

  it('after three days with the sweep down, lands on the first open day, and plans are right throughout', async () => {
    const { world, bill, report } = await setUp('2095-04-01T00:00:00Z')
    await report({ '2095-04-01': 50 })
    world.jump('2095-04-04T12:00:00Z')
    const closed = await bill('to=2095-04-03')
    await report({ '2095-04-01': 80, '2095-04-02': 100, '2095-04-03': 40 })
    expect(await bill('to=2095-04-03')).toEqual(closed)
    // 3.5 days of 1000/30 = 116.67, and 220 - 100 = 120 calls at half a cent = 60.
    expect(usageOf(await bill())).toEqual([
      ['2095-04-01', 50, 0, 0],
      ['2095-04-04', 170, 120, 60],
    ])
    expect((await bill()).totalCosts).toBe(176)
  })

  it("that is late for its month is billed in the next, against its own month's allowance", async () => {
    const { world, bill, report } = await setUp('2095-03-30T12:00:00Z')
    await report({ '2095-03-30': 70 })
    world.jump('2095-04-01T09:00:00Z')
    await report({ '2095-03-31': 50, '2095-04-01': 100 })
    // March: 70 + 50 - 100 = 20 calls at half a cent. April's 100 are all included.
    const { items, exceedsPlanLimits } = await bill()
    expect(
      items.slice(1).map(({ itemName, usageBillable, costs }) => [itemName, usageBillable, costs]),
    ).toEqual([
      ['Calls in 2095-03', 20, 10],
      ['Calls', 0, 0],
    ])
    expect([exceedsPlanLimits, (await world.get('e')).usage.calls.used]).toEqual([false, 100])
  })

  it('that arises outside the Worker is collected at the interval that the backend sets', async () => {
    const world = await createWorld({
      backend: fakeBackend({ routes: undefined, usageIntervalSeconds: 3600 }),
    })
    const { id } = await world.createReady()
    world.backend.readings = ['calls', 'misspelt'].map((meter) => ({ day: '2095-03-10', meter, total: 5 }))
    await world.run(2 * HOUR)
    expect((await world.get(id)).usage.calls.used).toBe(5)
    expect(world.logs).toContainEqual(
      expect.objectContaining({ level: 'error', faults: [expect.stringContaining('misspelt')] }),
    )
  })

  it('that cannot be read holds back no change, and is read later', async () => {
    const { world, change } = await setUp('2095-04-01T00:00:00Z')
    const { usage } = world.backend
    world.backend.usage = () => Promise.reject(new Error('meter is down'))
    await change({ name: 'renamed' })
    expect(world.backend.held.get('e').name).toBe('renamed')
    Object.assign(world.backend, { usage, readings: [{ day: '2095-04-01', meter: 'calls', total: 5 }] })
    await world.run(20 * MINUTE)
    expect((await world.get('e')).usage.calls.used).toBe(5)
  })

  it('that is not a whole number is refused, and holds back the destroy', async () => {
    const { world, report } = await setUp('2095-04-01T00:00:00Z')
    await world.fly('DELETE', '/extensions/e')
    world.jump(MINUTE)
    await report({ '2095-04-01': 1.5 })
    expect(JSON.stringify(world.logs)).toContain('total: 1.5 } is not billed')
    expect(world.backend.held.size).toBe(1)
  })
})

it('a closed day outlasts new prices, a new name, a new plan, a removed plan and deletion', async () => {
  const { world, bill, report, change } = await setUp('2095-04-01T00:00:00Z')
  await report({ '2095-04-01': 150 })
  world.jump('2095-04-16T01:00:00Z')
  const closed = (await bill('to=2095-04-15')).items
  Object.assign(world.backend.plans.small, { label: 'Dearer', monthlyCents: 3000 })
  world.backend.plans.small.meters.calls.included = 0
  await world.sweep()
  await change({ name: 'renamed' })
  world.jump('2095-04-19')
  await change({ plan: 'capped' })
  delete world.backend.plans.small
  await world.fly('DELETE', '/extensions/e')
  await world.run(2 * DAY)
  expect((await bill('to=2095-04-15')).items).toEqual(closed)
  // The new price holds from the next midnight: 16 days of 1000/30 = 533.33, 2 days of 100, and 25 for calls.
  expect((await bill()).totalCosts).toBe(758)
})

it.each([
  ['from=2095-02-30', 'from must be a date, as YYYY-MM-DD.'],
  ['from=2095-03-09&to=2095-03-08', 'from must not be after 2095-03-08.'],
  ['from=2094-01-01', 'from and to may span at most 92 days.'],
  ['to=2093-02-28', 'from must be 2093-03-01 or later.'],
])('refuses %s', async (query, error) => {
  expect(await (await setUp('2095-03-10')).bill(query)).toEqual({ error, status: 400 })
})

it('the dashboard shows the charges, a bar for each day, and a CSV that runs no formula', async () => {
  const { world, report } = await setUp('2095-04-01T00:00:00Z', { name: '=cmd|"x";@sum(1)' })
  await world.createReady({ id: 'other', plan: 'large' })
  await report({ '2095-04-01': 120 })
  world.jump(DAY + 12 * HOUR)
  await report({ '2095-04-02': 60 })
  const browser = await signedIn(world, { acme: 'member' })
  const { text } = await browser.request('/dashboard/resources/e/billing')
  // 1.5 days of 1000/30 = 50, and 80 calls = 40. The other resource adds 1.5 days of 3100/30 = 155.
  expect(text).toContain('<p class="figure">$0.90</p>')
  expect(
    [...text.matchAll(/<rect x="(\d+)"[^>]*height="(\d+)"/g)].map(([, x, height]) => `${x} ${height}`),
  ).toEqual(['1 58', '11 29'])
  expect((await browser.request('/dashboard/organizations/acme/billing')).text).toContain('$2.45')
  expect(
    (await browser.request('/dashboard/resources/e/billing.csv')).text.split('\r\n').slice(0, 2),
  ).toEqual([
    '\uFEFFdate,extension_id,extension,plan,item,unit,quantity,billable,cents,closed',
    `"2095-04-01","e","'=cmd|""x"";'@sum(1)","small","Small plan",,,,33,true`,
  ])
})
