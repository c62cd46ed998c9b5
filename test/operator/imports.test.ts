import { describe, expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { dump, expectNoTableScans, rows } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../support/world.ts'

const row = (id, fields) => ({
  id,
  name: `project-${id}`,
  organization_id: 'old',
  user_id: 'u',
  plan: 'p',
  config: { KEY: `old-key-of-${id}` },
  ...fields,
})

async function importing(options) {
  const world = await createMeteredWorld(
    { p: metered(0, { monthlyCents: 3000, readRegionCents: 300 }) },
    { now: '2095-04-10T00:00:00Z', ...options },
  )
  world.webhooks.length = 0
  return Object.assign(world, {
    import: (resources, fields) => world.admin('POST', '/imports', { resources, ...fields }),
    async oldApril() {
      world.jump('2095-05-01T02:00:00Z')
      return (await world.bill('to=2095-04-30', 'old')).totalCosts
    },
  })
}

it('is ready at once with its own keys, tells Fly nothing, and is then reconciled a few at a time', async () => {
  const world = await importing()
  const given = Array.from({ length: 35 }, (_, index) =>
    row(`r${index}`, { secrets: { ROOT: 'old-root' }, options: { size: 2 } }),
  )
  for (const some of [given.slice(0, 20), given.slice(20)])
    expect((await world.import(some)).body.imported).toBe(some.length)
  expect(await world.get('r0')).toMatchObject({
    status: 'ready',
    config: { KEY: 'old-key-of-r0' },
    options: { size: 2 },
  })
  await world.drain()
  expect(world.backend.held.size).toBe(1 + 10)
  await world.run(10 * SECOND)
  expect([world.backend.held.size, world.webhooks]).toEqual([1 + 35, []])
  expect(world.backend.held.get('r7')).toMatchObject({
    secrets: { ROOT: 'old-root' },
    status: 'ready',
    isPlanRequested: false,
  })
  expect((await world.admin('GET', '/jobs')).body.items).toMatchObject([
    { state: 'finished', done: 35, total: 35 },
  ])
  expect(JSON.stringify([await dump(), world.logs])).not.toMatch(/old-key|old-root/)
  await expectNoTableScans()
})

it('changes nothing when it is repeated, and names what differs', async () => {
  const world = await importing()
  await world.import([row('a'), row('b'), row('c')])
  await world.fly('DELETE', '/extensions/c')
  await world.run(MINUTE)
  const stored = async () => ({ ...(await dump()), audit: [], receipts: [] })
  const before = await stored()
  const again = await world.import([row('a'), row('b', { config: { KEY: 'other' } }), row('c')])
  expect([again.body, await stored()]).toEqual([{ imported: 0, existing: 3, different: ['b', 'c'] }, before])
})

it.each([
  [{ plan: 'gold' }, 400, 'plan must be one of: p.'],
  [{ config: undefined }, 400, 'config is required.'],
  [{ config: { KEY: 5 } }, 400, 'config.KEY must be a string.'],
  [{ bill_form: '2095-05-01' }, 400, 'bill_form is not a field of an import.'],
  [{ bill_from: '2095-04-08' }, 400, 'bill_from must be 2095-04-09 or later, since earlier days are closed.'],
  [{ id: 'good' }, 400, 'id is in the request twice.'],
  [{ id: 'e' }, 409, 'id belongs to another organization.'],
])('stores none of a request that has the row %j', async (fields, status, reason) => {
  const world = await importing()
  const resources = [row('good'), row('bad', fields)]
  expect((await world.import(resources)).body).toEqual({
    status,
    error: `Nothing was imported. resources.1: ${reason}`,
  })
  expect((await world.import(resources, { dry_run: true })).body.faults).toEqual([{ index: 1, reason }])
  expect(await rows('SELECT id FROM resources')).toEqual([{ id: 'e' }])
})

it('refuses more than 500 at once', async () => {
  const world = await importing()
  expect((await world.import(Array(501).fill(row('a')))).body.error).toContain('at most 500')
})

describe('billing', () => {
  it('starts on its day, whatever changes and is used before', async () => {
    const world = await importing()
    await world.import([
      row('a', { bill_from: '2095-04-21', primary_region: 'mad', read_regions: ['mad', 'syd'] }),
    ])
    world.backend.readings = ['2095-04-01', '2095-04-10'].map((day) => ({ day, meter: 'm', total: 500 }))
    await world.run(DAY)
    await world.fly('PATCH', '/extensions/a', { name: 'renamed' })
    const pushed = await world.push([{ id: 'x', resource_id: 'a', meter: 'm', quantity: 1 }])
    expect(pushed.body.refused[0].reason).toContain('before the day from which')
    await world.run(10 * DAY + HOUR)
    world.backend.readings.push({ day: '2095-04-21', meter: 'm', total: 7 })
    await world.refresh('a')
    expect(await world.oldApril()).toBe(1000 + 100 + 7)
  })

  it("does not delay the revenue of the organization's other resources", async () => {
    const world = await importing()
    await world.import([row('a', { bill_from: '2095-06-01' })])
    await world.createReady({ organization_id: 'old' })
    await world.run(2 * DAY, HOUR)
    expect(
      await rows("SELECT cents FROM revenue WHERE organization_id = 'old' AND day = '2095-04-10'"),
    ).toEqual([{ cents: 100 }])
  })

  it.each([
    [{}, 2100 + 30 + 5],
    [{ bill_from: '2095-04-11' }, 2000 + 5],
  ])("with %j, leaves out a lifetime counter's past", async (fields, cents) => {
    const world = await importing()
    await world.import([row('a', fields)])
    for (const [lifetime, wait] of [
      [90_000, HOUR],
      [90_030, DAY],
      [90_035, 0],
    ]) {
      world.backend.readings = [{ meter: 'm', lifetime }]
      await world.refresh('a')
      world.jump(wait)
    }
    expect(await world.oldApril()).toBe(cents)
  })
})

it('holds the deletion of one that the backend has never found, since its id may be mistyped', async () => {
  const world = await importing()
  world.backend.converge = async ({ id }) => ({ status: id === 'typo' ? 'gone' : 'ready' })
  await world.import([row('typo')])
  await world.run(10 * MINUTE)
  expect([(await world.status()).held_deletions, world.webhooks]).toEqual([['typo'], []])
})

it('does not replace what Fly has said of a user, and sends notices to an imported admin', async () => {
  const world = await importing()
  await signedIn(world, { old: 'member' }, 'demoted')
  await world.import([
    row('a', { user_id: 'demoted', user_role: 'admin', user_email: 'stale@customer.example' }),
    row('b', { user_role: 'Admin', user_email: 'admin@customer.example' }),
  ])
  await world.admin('POST', '/resources/a/suspend', { reason: 'Abuse' })
  await world.drain()
  expect(world.notices.map(({ to }) => to)).toEqual(['admin@customer.example'])
})

describe("a resource made in the vendor's console", () => {
  const announce = (world) =>
    world.provider.importResources({ resources: [row('a')], announce: true }, world.env, world.context)

  it('is announced with its organization and user, and billed once Fly has accepted it', async () => {
    const world = await importing({ env: { FLY_READY_ACTION: 'resource.updated' } })
    world.answerWebhook = () =>
      new Response(null, { status: 503, headers: { 'Retry-After': String(DAY / SECOND) } })
    expect(await announce(world)).toEqual({ imported: 1, existing: 0, different: [] })
    await world.run(HOUR)
    world.answerWebhook = () => new Response()
    await world.run(DAY, MINUTE * 30)
    expect(world.announced('a')).toEqual(['resource.created ready'])
    expect(world.webhooks.at(-1).body.resource).toMatchObject({
      organization_id: 'old',
      user_id: 'u',
      config: { KEY: 'old-key-of-a' },
    })
    expect(await world.oldApril()).toBeOneOf([1997, 1998, 1999, 2000])
  })

  it.each([404, 422])(
    'is not charged if Fly answers %d, and the operator is told and can resend it',
    async (status) => {
      const world = await importing()
      world.backend.readings = [{ day: '2095-04-10', meter: 'm', total: 500 }]
      world.answerWebhook = () => new Response(null, { status })
      await announce(world)
      await world.run(DAY)
      expect(world.webhooks.map(({ body }) => body.action)).toEqual(['resource.created'])
      const { body: bill } = await world.fly('GET', '/organizations/old/billing')
      expect([bill.items, (await world.status()).disowned]).toEqual([[], ['a']])
      expect(world.alerts.map(({ kind }) => kind)).toContain('orphaned')

      world.answerWebhook = () => new Response()
      world.backend.readings = []
      const [failed] = (await world.admin('GET', '/webhooks/failed')).body.items
      await world.admin('POST', `/webhooks/${failed.id}/resend`)
      await world.drain()
      expect(await world.oldApril()).toBe(2000)
    },
  )
})

it('an export keeps secrets sealed, and brings back protection, a suspension and a first provisioning', async () => {
  const world = await importing()
  await (await signedIn(world)).post('/dashboard/resources/e/protection', { protected: 'on' })
  await world.createReady({ id: 'suspended' })
  await world.admin('POST', '/resources/suspended/suspend', { reason: 'Abuse' })
  await world.drain()
  await world.create({ id: 'pending' })
  const { config } = await world.get('e')
  const { body, text } = await world.admin('GET', '/exports')
  expect(text).not.toContain(config.FAKE_KEY)

  const otherKey = await importing({ env: { MASTER_KEY: 'another-master-key-of-32-characters' } })
  await rows('DELETE FROM resources')
  expect((await otherKey.import(body.items)).body.error).toContain('MASTER_KEY lacks the key')

  const restored = await importing()
  for (const table of ['resources', 'plan_periods']) await rows(`DELETE FROM ${table}`)
  expect((await restored.import(body.items)).body.imported).toBe(3)
  expect([(await restored.get('pending')).status, (await restored.get('e')).config]).toEqual([
    'pending',
    config,
  ])
  await restored.run(MINUTE)
  expect([(await restored.get('pending')).status, (await restored.get('suspended')).suspended]).toEqual([
    'ready',
    true,
  ])
  expect([(await restored.fly('DELETE', '/extensions/e')).status, await restored.april()]).toEqual([
    409,
    2 * 2100,
  ])
})
