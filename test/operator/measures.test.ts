// Rotating a customer's keys, and suspending and erasing an organization.

import { describe, expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createFleet } from '../support/fleet.ts'
import { order } from '../support/fly.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const issuing = () => {
  const { credentials } = fakeBackend()
  return fakeBackend({
    credentials: undefined,
    create: async () => credentials(),
    rotate: async () => credentials(),
  })
}
const BACKENDS = [
  ['chooses its keys', fakeBackend],
  ['issues its keys', issuing],
]

async function setUp(size, backend) {
  const notices = []
  const world = await createFleet(size, { backend, notify: (notice) => notices.push(notice) })
  const statusOf = async (id) => (await world.admin('GET', `/resources/${id}`)).body.status
  return { world, notices, statuses: () => Promise.all(world.ids.map(statusOf)) }
}

describe.each(BACKENDS)('with a backend that %s', (_name, backendOf) => {
  const retiring = (world) => world.backend.held.get('ext-0').retiringSecrets.length
  const unconfirmed = async (world) =>
    (await world.admin('GET', '/resources?config=unconfirmed')).body.items.map(({ id }) => id)

  it('a rotation overlaps for a week, tells the customer, and is listed until they confirm it', async () => {
    const { world, notices } = await setUp(2, backendOf())
    const before = (await world.get('ext-0')).config
    await world.admin('POST', '/resources/ext-0/rotate', { reason: 'Our backups were exposed.' })
    await world.drain()
    const { config } = await world.get('ext-0')
    expect(config).not.toEqual(before)
    expect(notices).toMatchObject([
      {
        kind: 'credentials-rotated',
        text: expect.stringMatching(/exposed.*2095-03-17 12:00 UTC.*fly secrets set/s),
      },
    ])
    expect(notices[0].text).not.toMatch(/key-|root-/)
    expect(await unconfirmed(world)).toEqual(['ext-0'])

    await (await signedIn(world, { 'org-0': 'admin' })).post('/dashboard/resources/ext-0/config-set', {
      changed_at: Date.now(),
    })
    expect(await unconfirmed(world)).toEqual([])
    await world.run(7 * DAY - MINUTE)
    expect(retiring(world)).toBe(1)
    await world.run(2 * MINUTE)
    expect(retiring(world)).toBe(0)
  })

  it('no old set outlasts a shorter overlap', async () => {
    const { world } = await setUp(1, backendOf())
    for (const overlap_hours of [720, 720, 720, 720, 720, 720, 1]) {
      expect(
        (await world.admin('POST', '/resources/ext-0/rotate', { reason: 'Leak', overlap_hours })).status,
      ).toBe(200)
      await world.drain()
    }
    await world.run(HOUR + MINUTE)
    expect(retiring(world)).toBe(0)
  })

  it('a job rotates all that match, after a dry run that changes nothing', async () => {
    const { world, notices } = await setUp(12, backendOf())
    const request = { plan: 'small', reason: 'Leak', overlap_hours: 0 }
    expect((await world.admin('POST', '/rotations', { ...request, dry_run: true })).body).toEqual({
      resources: 12,
      organizations: 12,
    })
    const { job } = (await world.admin('POST', '/rotations', request)).body
    await world.run(MINUTE)
    expect((await world.admin('GET', `/jobs/${job.id}`)).body).toMatchObject({ state: 'finished', done: 12 })
    expect([notices.length, retiring(world), (await unconfirmed(world)).length]).toEqual([12, 0, 12])
  })

  it('a suspended organization cannot order, and reads why', async () => {
    const { world } = await setUp(1, backendOf())
    const place = (id) => world.fly('POST', '/extensions', order({ id, organization_id: 'org-0' }))
    await world.admin('POST', '/organizations/org-0/suspend', { reason: 'Abuse was reported.' })
    expect(await place('new')).toMatchObject({
      status: 400,
      body: { error: expect.stringContaining('Abuse was reported.') },
    })
    expect((await place('ext-0')).status).toBe(200)
    expect(
      (await (await signedIn(world, { 'org-0': 'admin' })).request('/dashboard/organizations/org-0')).text,
    ).toContain('Abuse was reported.')
    await world.admin('POST', '/organizations/org-0/resume')
    expect((await place('new')).status).toBe(200)
  })
})

it.each([{ overlap_hours: 721 }, { overlap_hours: -1 }, { overlap: 0 }, { reason: ' ' }])(
  'a rotation with %j is refused',
  async (fields) => {
    const { world } = await setUp(1, fakeBackend())
    for (const path of ['/resources/ext-0/rotate', '/rotations'])
      expect((await world.admin('POST', path, { reason: 'Leak', ...fields })).status).toBe(400)
  },
)

describe("an organization's suspension", () => {
  it('reaches all of its resources, and leaves one that is suspended by itself so', async () => {
    const { world, statuses } = await setUp(2, fakeBackend())
    await world.add('org-0', 13)
    await world.drain()
    await world.admin('POST', '/resources/ext-0/suspend', { reason: 'Abuse' })
    await world.admin('POST', '/organizations/org-0/suspend', { reason: 'Abuse' })
    await world.run(MINUTE)
    expect(await statuses()).toEqual(['suspended', 'ready', ...Array(13).fill('suspended')])
    expect((await world.admin('POST', '/resources/ext-2/resume')).status).toBe(409)
    await world.admin('POST', '/organizations/org-0/resume')
    await world.run(MINUTE)
    expect(await statuses()).toEqual(['suspended', ...Array(14).fill('ready')])
  })

  it('holds for a resource that is restored or imported meanwhile', async () => {
    const { world, statuses } = await setUp(1, fakeBackend({ keepDeletedDays: 7 }))
    await world.fly('DELETE', '/extensions/ext-0')
    await world.admin('POST', '/organizations/org-0/suspend', { reason: 'Abuse' })
    await world.admin('POST', '/resources/ext-0/restore')
    const row = { id: 'i', name: 'i', organization_id: 'org-0', user_id: 'u', plan: 'small', config: {} }
    await world.admin('POST', '/imports', { resources: [row] })
    world.ids.push('i')
    await world.run(MINUTE)
    expect(await statuses()).toEqual(['suspended', 'suspended'])
    await world.admin('POST', '/organizations/org-0/resume')
    await world.run(MINUTE)
    expect(await statuses()).toEqual(['ready', 'ready'])
  })
})

describe('an erasure', () => {
  const erase = (world, body) => world.admin('POST', '/organizations/left/erase', body)
  const withoutNames = ({ items, ...totals }) => [
    totals,
    items.map(({ resourceName: _name, ...item }) => item),
  ]

  async function withCustomerWhoLeft() {
    const world = await createMeteredWorld({ p: metered(0, { monthlyCents: 3000 }) })
    await world.createReady({
      ...{ id: 'x', name: 'quokka-one', organization_id: 'left', organization_name: 'Quokka Ltd' },
      ...{
        organization_email: 'admins@quokka.test',
        user_id: 'u1',
        user_email: 'dana@quokka.test',
        user_name: 'Dana Quokka',
      },
    })
    const both = await signedIn(world, { left: 'admin', acme: 'member' }, 'consultant')
    await both.post('/dashboard/organizations/left/tokens', { kind: 'org', name: 'quokka deploys' })
    world.backend.readings = [{ day: '2095-04-01', meter: 'm', total: 70 }]
    await world.refresh('x')
    await world.run(2 * DAY)
    await world.fly('PATCH', '/extensions/x', { name: 'quokka-two' })
    await world.admin('POST', '/resources/x/suspend', { reason: 'Quokka Ltd owes for quokka-two' })
    await world.admin('POST', '/resources/x/resume')
    await world.run(45 * DAY)
    return world
  }

  it('is refused while a resource is left, or a day with charges is open', async () => {
    const world = await withCustomerWhoLeft()
    expect((await erase(world)).body.error).toContain('still has resources')
    await world.fly('DELETE', '/extensions/x')
    await world.run(MINUTE)
    expect(await erase(world, { dry_run: true })).toMatchObject({
      status: 409,
      body: { error: expect.stringContaining('still open') },
    })
    expect((await erase(world, { dryrun: true })).status).toBe(400)
  })

  it('leaves no name in any table, and the same amounts', async () => {
    const world = await withCustomerWhoLeft()
    await world.fly('DELETE', '/extensions/x')
    await world.run(2 * DAY)
    const figures = async () => [
      withoutNames(await world.bill('from=2095-04-01&to=2095-05-19', 'left')),
      (await world.admin('GET', '/revenue?month=2095-04')).body.total_cents,
    ]
    const tablesWithNames = async () =>
      Object.entries(await dump()).flatMap(([table, rows]) =>
        /quokka/i.test(JSON.stringify(rows)) ? table : [],
      )
    const before = await figures()
    expect((await erase(world, { dry_run: true })).body).toEqual({
      id: 'left',
      resources: 1,
      users: 1,
      dry_run: true,
    })
    expect(await tablesWithNames()).toEqual(
      expect.arrayContaining(['ledger_lines', 'users', 'tokens', 'notices', 'audit']),
    )

    for (const _again of [1, 2]) expect((await erase(world)).status).toBe(200)
    expect(await tablesWithNames()).toEqual([])
    expect(await figures()).toEqual(before)
    expect((await dump()).users.map(({ id }) => id)).toContain('consultant')
    await world.run(45 * DAY)
    expect((await figures())[0][1]).toEqual(before[0][1])
    expect(world.alerts).toEqual([])
  })

  it('keeps a deletion that Fly has refused, without its names, so that it can be resent', async () => {
    const world = await withCustomerWhoLeft()
    world.answerWebhook = () => new Response('quokka-two is locked', { status: 422 })
    await world.fly('DELETE', '/extensions/x')
    await world.run(2 * DAY)
    expect((await erase(world)).status).toBe(200)
    expect(JSON.stringify(await dump())).not.toMatch(/quokka/i)

    world.answerWebhook = () => new Response()
    const { items } = (await world.admin('GET', '/webhooks/failed')).body
    expect(items).toMatchObject([{ resource_id: 'x', action: 'resource.deleted' }])
    await world.admin('POST', `/webhooks/${items[0].id}/resend`)
    await world.drain()
    expect(world.announced('x').at(-1)).toMatch(/^resource.deleted/)
  })
})

it('the operator sets an option, whose value stays out of the audit log', async () => {
  const { world } = await setUp(1, fakeBackend())
  await world.admin('PATCH', '/resources/ext-0', { options: { password: 'hunter2-hunter2' } })
  await world.drain()
  expect(world.backend.held.get('ext-0').options).toEqual({ password: 'hunter2-hunter2' })
  expect(JSON.stringify(await dump())).not.toContain('hunter2')
})
