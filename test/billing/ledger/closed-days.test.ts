// A closed day is stored once, and nothing changes it afterwards.
import { describe, expect, it } from 'vitest'
import { createProvider } from '../../../src/provider.ts'
import { asOperator } from '../../support/browser.ts'
import { expectNoTableScans, rows } from '../../support/database.ts'
import { fakeBackend } from '../../support/fake-backend.ts'
import { createMeteredWorld, metered } from '../../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../../support/world.ts'

const JANUARY = { now: '2095-01-01T00:00:00Z' }
const findings = () => rows('SELECT kind FROM findings')

function deploy(world, plans) {
  world.backend = fakeBackend({ plans })
  world.provider = createProvider({ backend: world.backend })
}

describe('a closed day', () => {
  async function closedApril() {
    const world = await createMeteredWorld({ p: metered(0, { monthlyCents: 3000 }) })
    await world.read(40)
    await world.run(3 * DAY + 2 * HOUR)
    return Object.assign(world, { closed: () => world.bill('to=2095-04-03') })
  }

  it.each([
    `UPDATE ledger_lines SET days = '[1,100,100]' WHERE kind = 'plan'`,
    `UPDATE ledger_lines SET days = '[100,100]' WHERE kind = 'plan'`,
    `UPDATE ledger_lines SET days = '[[40,40],[5,5]]' WHERE kind = 'usage'`,
    `UPDATE ledger_lines SET organization_id = 'rival'`,
    `INSERT INTO ledger_lines VALUES ('2095-04', 'acme', 'x', 'x', 'plan', 'p', '[1,0,"X"]', '[7]', NULL)`,
    'DELETE FROM ledger_lines',
  ])('is kept by the database itself from: %s', async (statement) => {
    await closedApril()
    await expect(rows(statement)).rejects.toThrow('a closed day never changes')
  })

  it('is read from the ledger, and a difference that nothing explains is alerted of once and not charged', async () => {
    const world = await closedApril()
    const before = await world.closed()
    await rows('UPDATE usage SET quantity = 90')
    await world.run(3 * DAY)
    expect([await world.closed(), before.totalCosts]).toEqual([before, 340])
    expect(world.alerts).toMatchObject([
      { kind: 'unexplained-charges', text: expect.stringContaining('$0.50 more than was stored') },
      { subject: expect.stringContaining('Resolved') },
    ])
    expect(await world.april()).toBe(3040)
    await expectNoTableScans()
  })

  it('is stored once by requests that come together', async () => {
    const world = await createMeteredWorld({ p: metered(0, { monthlyCents: 3000 }) })
    world.jump(10 * DAY + HOUR)
    const totals = await Promise.all([1, 2, 3].map(() => world.cents('to=2095-04-10')))
    expect([totals, await findings()]).toEqual([[1000, 1000, 1000], []])
  })

  it('stays as it is when a resource is imported to be billed from the midnight after it', async () => {
    const plan = metered(3100, { monthlyCents: 3100, scope: 'organization', prorateIncluded: true })
    const world = await createMeteredWorld({ p: plan }, JANUARY)
    await world.read(3000)
    world.jump('2095-01-02T12:00:00Z')
    await world.fly('DELETE', '/extensions/e')
    await world.run(DAY)
    const closed = await world.bill('to=2095-01-02')
    const imported = {
      id: 'i',
      name: 'i',
      organization_id: 'acme',
      user_id: 'u',
      plan: 'p',
      config: { K: 'k' },
    }
    const reply = await world.admin('POST', '/imports', {
      resources: [{ ...imported, bill_from: '2095-01-03' }],
    })
    await world.run(3 * DAY)
    expect([reply.status, closed.totalCosts]).toEqual([200, 3000])
    expect([await world.bill('to=2095-01-02'), await findings()]).toEqual([closed, []])
  })

  it('stays as it is when a later price of an old plan is deployed', async () => {
    const plans = { old: metered(3100, { prorateIncluded: true }), other: metered(0) }
    const world = await createMeteredWorld(plans, JANUARY)
    await world.read(5000)
    await world.run(29 * DAY)
    await world.admin('POST', '/resources/e/suspend', { reason: 'Unpaid' })
    await world.run(3 * DAY)
    await world.admin('POST', '/resources/e/resume')
    await world.read(80)
    await world.change('other')
    await world.run(2 * DAY)
    await world.read(5100, '2095-01-01')
    await world.run(2 * DAY)
    const bill = () => world.bill('from=2095-01-01&to=2095-02-04')
    const before = await bill()

    deploy(world, { ...plans, old: { ...plans.old, next: { from: '2095-06-01', scope: 'organization' } } })
    await world.run(2 * DAY)
    expect([await bill(), await findings()]).toEqual([before, []])
    expect((await world.bill()).creditRemaining).toBeUndefined()
  })
})

it('a correction frees the allowance that a true-up had carried its usage into', async () => {
  const prorated = metered(3000, { prorateIncluded: true })
  const world = await createMeteredWorld({ team: { ...prorated, scope: 'organization' }, solo: prorated })
  await world.read(50_000)
  await world.run(DAY + 2 * HOUR)
  await world.change('solo')
  await world.run(2 * DAY)
  await world.correct(1, 0)
  await world.read(40)
  await world.run(3 * DAY)
  // One unit of the true-up did not fit the next plan. The 40 are included.
  expect([(await world.bill()).creditRemaining, await findings()]).toEqual([47_000 + 1, []])
})

it('usage outside any period keeps the name of its own day', async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  await world.read(1)
  await rows(
    "INSERT INTO usage SELECT resource_id, '2095-04-02', meter, month, generation, organization_id, 'renamed', plan, 1, purge_at FROM usage",
  )
  await world.run(3 * DAY)
  const names = (await world.bill()).items
    .filter(({ type }) => type === 'usage')
    .map(({ resourceName }) => resourceName)
  expect(names).toEqual(['my-extension', 'renamed'])
})

describe('usage', () => {
  it('that was pushed and read for one day adds up, also once its month is packed', async () => {
    const world = await createMeteredWorld({ p: metered(0) })
    await world.push([{ id: 'x', resource_id: 'e', meter: 'm', quantity: 700 }])
    await world.read(1000)
    await world.run(45 * DAY, DAY)
    expect(await rows('SELECT 1 FROM usage')).toEqual([])
    await world.read(1000, 1)
    await world.read(1030, 1)
    expect([await world.cents('to=2095-04-30'), await world.cents()]).toEqual([1700, 30])
  })

  it('of a meter that a deploy removes at noon is billed for that day, and not after it', async () => {
    const world = await createMeteredWorld({ p: metered(0) })
    await world.run(12 * HOUR)
    deploy(world, { p: { label: 'Plan', monthlyCents: 0 } })
    await world.sweep()
    await world.read(250)
    const pushed = await world.push([{ id: 'x', resource_id: 'e', meter: 'm', quantity: 5 }])
    await world.run(DAY)
    await world.read(900)
    expect([pushed.status, await world.april()]).toEqual([200, 255])
  })

  it('cannot be corrected to a total that could not have been accepted', async () => {
    const world = await createMeteredWorld({ p: metered(0) })
    const { status, body } = await world.correct(1, 2 ** 48)
    expect([status, await world.april()], body.error).toEqual([400, 0])
  })
})

it("the operator's move starts no trial", async () => {
  const plans = { a: { label: 'A', monthlyCents: 0 }, b: { label: 'B', monthlyCents: 3000, trialDays: 14 } }
  const world = await createMeteredWorld(plans)
  await world.admin('POST', '/plan-moves', { from: 'a', to: 'b' })
  await world.drain()
  expect(await world.april()).toBe(3000)
})

it("revenue has the operator's action at once, among many organizations", async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  const others = Array.from({ length: 45 }, (_, index) => `org-${index}`)
  for (const id of others) await world.createReady({ id, name: id, organization_id: id })
  await world.run(3 * MINUTE)
  await world.correct(1, 299_900)
  await world.admin('POST', '/organizations/org-44/charges', {
    id: 'set-up',
    cents: 40_800,
    reason: 'Set-up',
  })
  world.messages.length = 0
  expect((await (await asOperator(world)).request('/admin/console/revenue')).text).toContain('$3,407.00')
})

it('the usage of a resource that has never had a period is settled too', async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  world.backend.converge = async () => ({ status: 'suspended', message: 'Unpaid.' })
  world.backend.readings = [{ day: '2095-04-01', meter: 'm', total: 70 }]
  world.answerWebhook = () => new Response(null, { status: 503 })
  const row = { id: 'new', name: 'new', plan: 'p', organization_id: 'other', user_id: 'u', config: {} }
  await world.admin('POST', '/imports', { resources: [row], announce: true })
  await world.run(HOUR)
  world.answerWebhook = () => new Response()
  await world.run(2 * DAY)
  expect(await rows("SELECT days FROM ledger_lines WHERE organization_id = 'other'")).toEqual([
    { days: '[[70,70]]' },
  ])
})
