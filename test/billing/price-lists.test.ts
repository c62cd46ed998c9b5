// Each kind of price, through Fly's routes and the dashboard. Expected figures are worked out beside them.
import { describe, expect, it } from 'vitest'
import { createProvider } from '../../src/public.ts'
import { signedIn } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { fakeBackend, PLANS } from '../support/fake-backend.ts'
import { PRICE_LISTS } from '../support/price-lists.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

async function setUp(plans, month = '2095-04') {
  const readings = {}
  const backend = fakeBackend({ plans: structuredClone(plans), usage: async ({ id }) => readings[id] ?? [] })
  const world = await createWorld({ backend, now: `${month}-01T00:00:00Z` })
  const note = (id, totals, day = new Date().toISOString().slice(0, 10)) => {
    readings[id] = Object.entries(totals).map(([meter, total]) => ({ day, meter, total }))
  }
  return Object.assign(world, {
    note,
    use(id, totals, day) {
      note(id, totals, day)
      return world.refresh(id)
    },
    async change(id, body) {
      await world.fly(body ? 'PATCH' : 'DELETE', `/extensions/${id}`, body)
      await world.drain()
    },
    page: async (path) => (await (await signedIn(world)).request(`/dashboard/resources/${path}`)).text,
    async total(days = 30) {
      world.jump(`${month}-${days}T00:00:00Z`)
      world.jump(2 * DAY)
      return (await world.bill(`to=${month}-${days}`)).totalCosts
    },
  })
}

describe.each([
  ['2095-02', 28],
  ['2095-04', 30],
  ['2095-05', 31],
])('in %s, of %i days', (month, days) => {
  it.each([
    [
      'tigris',
      [
        { storage: 60, classA: 70_000, classB: 1 },
        { storage: 40, classA: 30_000, classB: 999_999 },
      ],
      280,
    ],
    ['supabase', [{ calls: 1_500_000 }, { calls: 1_900_000 }], 2900],
    ['sentry', [{ errors: 600_000 }], 12_439],
    ['upstash', [{}], 2000],
  ])("%s's list comes to the cent", async (plan, uses, cents) => {
    const world = await setUp(PRICE_LISTS, month)
    for (const index of uses.keys())
      await world.createReady({
        id: `e${index}`,
        plan,
        primary_region: 'mad',
        read_regions: ['mad', 'syd', 'iad'],
      })
    for (let day = 0; day < days && plan !== 'upstash'; day++) {
      const today = (total) => Math.floor((total * (day + 1)) / days) - Math.floor((total * day) / days)
      for (const [index, use] of uses.entries()) {
        const totals = Object.entries(use).map(([meter, total]) => [
          meter,
          meter === 'storage' ? total : today(total),
        ])
        await world.use(`e${index}`, Object.fromEntries(totals))
      }
      world.jump(DAY)
    }
    expect(await world.total(days)).toBe(cents)
  })
})

it('a gauge shows its level, and is not summed over days', async () => {
  const world = await setUp(PRICE_LISTS)
  await world.createReady({ id: 'e', plan: 'tigris' })
  await world.use('e', { storage: 30 })
  world.jump(DAY)
  for (const storage of [30, 60, 45]) await world.use('e', { storage })
  world.jump(HOUR)
  // Peaks of 30 and 60 are 90 GB-days of April's 30.
  expect((await world.get('e')).usage.storage).toEqual({ level: 60, used: 3, included: 5, unit: 'GB' })
  expect(await world.page('e')).toMatch(
    /60 GB now; 3 GB of 5 GB as an average.*<meter [^>]*max="5"[^>]*value="3"/,
  )
  expect(await world.page('e/billing')).toMatch(
    /3 GB on average over the month, included.*Storage, at each day&#39;s peak/,
  )
  expect(await world.page('e/billing.csv')).toContain(`"Storage","GB, at the day's peak",60,0,0`)
})

it('an organization pays for its plan once while it has any resource on it, and each page has its own part', async () => {
  const world = await setUp(PRICE_LISTS)
  await world.createReady({ id: 'a', plan: 'supabase' })
  await world.createReady({ id: 'rival', plan: 'supabase', organization_id: 'rival' })
  await world.use('a', { calls: 2e6 })
  await world.use('rival', { calls: 9e6 })
  world.jump(3 * DAY)
  await world.createReady({ id: 'b', plan: 'supabase' })
  await world.use('b', { calls: 1 })
  expect((await world.get('b')).usage.calls).toMatchObject({ used: 2_000_001, included: 2e6 })
  world.jump(3 * DAY)
  await world.change('a')
  world.jump(9 * DAY)
  // 15 days of $25 and one started million. The first resource had 6 of those days.
  expect([(await world.bill()).totalCosts, await world.page('b/billing')]).toEqual([
    1450,
    expect.stringContaining('<p class="figure">$9.50'),
  ])
  await world.change('b')
  expect(await world.total()).toBe(1450)
})

it('read regions are charged for the time that they run', async () => {
  const world = await setUp(PRICE_LISTS)
  await world.createReady({ id: 'e', plan: 'upstash', read_regions: ['syd'] })
  world.jump(6 * DAY)
  await world.change('e', { read_regions: ['syd', 'mad', 'iad'] })
  world.jump(6 * DAY)
  await world.change('e', { read_regions: [] })
  // A fifth of the month with one, and a fifth with three.
  expect(await world.total()).toBe(1000 + 100 + 300)
})

it("a vendor's own amounts pass through, and read as money", async () => {
  const spend = { label: 'Usage', unit: 'cents', included: 0, price: { cents: 1, per: 1 } }
  const world = await setUp({ metered: { label: 'Metered', monthlyCents: 0, meters: { spend } } })
  await world.createReady({ id: 'e' })
  await world.use('e', { spend: 98_765 })
  world.jump(HOUR)
  const pages = (await Promise.all(['e', 'e/billing', 'e/settings'].map(world.page))).join()
  expect(pages).toMatch(/<dd>\$987\.65<.*\$987\.65, \$987\.65 billed.*Usage: billed as used/s)
  expect([pages.includes('123,456'), await world.total()]).toEqual([false, 98_765])
})

describe('with prorateIncluded', () => {
  const prorated = (plan) => ({ ...plan, prorateIncluded: true })
  const plans = { large: prorated(PLANS.large), small: prorated(PLANS.small), capped: PLANS.capped }
  async function usedUpOnDayOne() {
    const world = await setUp(plans)
    await world.createReady({ id: 'e' })
    await world.use('e', { calls: 1000 })
    return world
  }

  it('a whole month at its allowance costs its price, however early it is used and whatever it is named', async () => {
    const world = await usedUpOnDayOne()
    world.jump(DAY + HOUR)
    await world.change('e', { name: 'renamed' })
    expect(await world.total()).toBe(3100)
  })

  it('a late start has its share', async () => {
    const world = await setUp(plans)
    world.jump(21 * DAY)
    await world.createReady({ id: 'e' })
    await world.use('e', { calls: 330 })
    expect([(await world.get('e')).usage.calls.included, await world.total()]).toEqual([300, 930 + 10])
  })

  // After three days, Large has brought 100 calls, and Small will bring 90. The rest cost a third of a cent.
  it.each([
    [undefined, /Deleting it now adds \$3\.00/, 310 + 300],
    [{ plan: 'capped' }, /Capped.*this plan now adds \$3\.00/, 310 + 300],
    [{ plan: 'small' }, /Small.*this plan now adds \$2\.70.*Capped/, 310 + 900 + 270],
  ])('leaving for %j costs what the page said, on that day', async (change, warning, total) => {
    const world = await usedUpOnDayOne()
    world.jump(3 * DAY)
    const closed = await world.bill('to=2095-04-02')
    expect(await world.page('e/settings')).toMatch(warning)
    await world.change('e', change)
    expect([await world.total(), (await world.bill('to=2095-04-02')).items]).toEqual([total, closed.items])
  })

  it('the page counts use that was not collected yet', async () => {
    const world = await setUp(plans)
    await world.createReady({ id: 'e' })
    world.jump(10 * MINUTE)
    world.note('e', { calls: 900 })
    expect(await world.page('e/settings')).toContain('Deleting it now adds $3.00')
  })

  it("use that is collected in the next month has what its own month's share had left", async () => {
    const world = await setUp(plans)
    world.jump(27 * DAY)
    await world.createReady({ id: 'e' })
    await world.use('e', { calls: 70 })
    world.jump(4 * DAY + 2 * HOUR)
    await world.use('e', { calls: 60 }, '2095-04-30')
    expect((await world.bill()).items.at(-1)).toMatchObject({
      itemName: 'Calls in 2095-04',
      usageBillable: 30,
      costs: 10,
    })
  })

  it('turning it on changes nothing until the next month', async () => {
    const world = await setUp(PLANS)
    await world.createReady({ id: 'e', plan: 'large' })
    await world.use('e', { calls: 1000 })
    world.backend.plans = plans
    await world.sweep()
    world.jump(3 * DAY)
    await world.change('e')
    expect(await world.total()).toBe(310)
  })
})

it('terms with meters are stored as version 3, and version 2 is read as it was written', async () => {
  const world = await setUp({ capped: PLANS.capped })
  await world.createReady({ id: 'e', read_regions: ['syd'] })
  expect((await rows('SELECT terms FROM prices'))[0].terms).toBe(
    '{"version":3,"label":"Capped","monthlyCents":0,"overage":"refuse","meters":{"calls":{"label":"Calls","unit":"calls","included":10}}}',
  )
  await world.use('e', { calls: 900 })
  await rows(
    'UPDATE prices SET terms = ?',
    '{"version":2,"label":"Two","monthlyCents":100,"overage":"bill","meters":{"calls":{"label":"Calls","unit":"calls","included":10,"kind":"gauge","tiers":[{"upTo":20,"cents":2,"per":1},{"cents":1,"per":1}]}},"scope":"organization","readRegionCents":50,"prorateIncluded":true}',
  )
  expect(await world.total()).toBe(100 + 50 + 20 + 10)
})

describe('a plan is refused at start-up', () => {
  const price = { cents: 1, per: 1 }
  const withMeter = (meter, plan) => ({
    ...PLANS.small,
    ...plan,
    meters: { calls: { label: 'Calls', unit: 'calls', included: 1, ...meter } },
  })
  it.each([
    [withMeter({ price, tiers: [price] }), 'both price and tiers'],
    [withMeter({ tiers: [] }), 'a last tier with no upTo'],
    [withMeter({ tiers: [{ ...price, upTo: 5 }] }), 'a last tier with no upTo'],
    [
      withMeter({ tiers: [{ ...price, upTo: 5 }, { ...price, upTo: 5 }, price] }),
      'each upTo above the one before',
    ],
    [withMeter({ tiers: [{ ...price, roundUp: true }] }), 'takes only upTo, cents and per'],
    [withMeter({ price, kind: 'level' }), 'kind is invalid: it must be counter or gauge'],
    [withMeter({ price, kind: 'gauge' }), 'of one kind in every plan'],
    [withMeter({ price }, { readRegionCents: -1 }), 'readRegionCents is invalid'],
    [withMeter({}, { overage: 'refuse', prorateIncluded: true }), 'would have no price'],
  ])('with the reason, case %#', (plan, reason) =>
    expect(() => createProvider({ backend: fakeBackend({ plans: { plan, large: PLANS.large } }) })).toThrow(
      reason,
    ),
  )
})
