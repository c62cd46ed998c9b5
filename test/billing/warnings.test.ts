import { expect, it } from 'vitest'
import { formatQuantity } from '../../src/lib/quantity.ts'
import { signedIn } from '../support/browser.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY } from '../support/world.ts'

const GIB = 1024 ** 3
const pageOf = async (world, path) =>
  (await (await signedIn(world)).request(`/dashboard/resources/e${path}`)).text
const capped = (included, plan, meter) => metered(included, { overage: 'refuse', ...plan }, meter)

it('two resources that fill a shared cap on a gauge are told, until one is emptied', async () => {
  const world = await createMeteredWorld({
    p: capped(10 * GIB, { scope: 'organization' }, { kind: 'gauge', unit: 'bytes' }),
  })
  await world.createReady({ id: 'f' })
  await world.read(5 * GIB)
  expect([world.notices, (await world.bill()).exceedsPlanLimits]).toEqual([[], false])
  await world.refresh('f')
  expect(world.notices).toMatchObject([
    { kind: 'allowance-reached', text: expect.stringContaining('10 GiB of 10 GiB now') },
  ])
  expect((await world.bill()).exceedsPlanLimits).toBe(true)
  expect(await pageOf(world, '')).toContain('is used up')

  world.jump(2 * DAY)
  await world.read(0)
  expect([(await world.get('e')).usage.m.level, (await world.bill()).exceedsPlanLimits]).toEqual([0, false])
  expect(await pageOf(world, '')).not.toContain('is used up')
})

it("a resource's own cap on a gauge is reached by its level, on the month's first day too", async () => {
  const world = await createMeteredWorld({ p: capped(10, {}, { kind: 'gauge' }) })
  await world.read(10)
  expect((await world.bill()).exceedsPlanLimits).toBe(true)
})

const large = (fields) => metered(10_000, { label: 'Large', monthlyCents: 500, ...fields })
it.each([
  ['the largest plan', { p: metered(100), small: metered(10) }, 1000, 'billed.'],
  ['a plan that would cost more', { p: metered(100), large: large() }, 200, 'billed.'],
  [
    'a plan that would cost less',
    { p: metered(100), large: large() },
    1000,
    'billed. The Large plan costs less for this much use.',
  ],
  ['a retired plan', { p: metered(100), large: large({ retired: true }) }, 1000, 'billed.'],
  ["another's private plan", { p: capped(100), large: large({ organizations: ['other'] }) }, 100, 'refused.'],
  ['a smaller cap', { p: capped(100), small: capped(50) }, 100, 'refused.'],
  ['a way past a cap', { p: capped(100), large: large() }, 100, 'refused. The Large plan allows more.'],
])('advice, given %s', async (_, plans, used, advice) => {
  const world = await createMeteredWorld(plans)
  await world.read(used)
  expect(world.notices[0].text).toContain(`\nUse beyond it is ${advice}\n`)
})

it.each([
  ['events', '1 event'],
  ['bytes', '1 byte'],
  ['queries', '1 query'],
  ['API calls', '1 API call'],
  ['searches', '1 search'],
  ['keys', '1 key'],
  ['ms', '1 ms'],
  ['GB', '1 GB'],
  ['Mbps', '1 Mbps'],
])('one of %s is "%s"', (unit, text) =>
  expect([formatQuantity(1, unit), formatQuantity(2, unit)]).toEqual([text, `2 ${unit}`]),
)

it.each([
  ['bytes', 437, ['512 bytes', '256 bytes', '0 bytes']],
  ['bytes', 3 * GIB, ['4 GiB', '2 GiB', '0 bytes']],
  ['cents', 2970, ['$40.00', '$20.00', '$0.00']],
  ['events', 1, ['2 events', '1 event', '0 events']],
])("a chart's axis for %s up to %d has round ticks", async (unit, most, ticks) => {
  const world = await createMeteredWorld({ p: metered(4 * GIB, {}, { unit }) })
  world.jump(1)
  await world.read(most)
  expect(await pageOf(world, '/billing')).toContain(ticks.map((tick) => `<span>${tick}</span>`).join(''))
})

it('a prorated allowance says why it is not the advertised one', async () => {
  const plans = { p: metered(GIB, { prorateIncluded: true }, { unit: 'bytes' }) }
  const late = await createMeteredWorld(plans, { now: '2095-04-16T00:00:00Z' })
  expect(await pageOf(late, '')).toMatch(/0 bytes of 512 MiB.*The plan includes 1 GiB for a whole month/s)
  expect(await pageOf(await createMeteredWorld(plans), '')).not.toContain('for a whole month')
})
