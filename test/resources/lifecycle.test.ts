// What follows from a resource's state, by whichever way it got there.
import { describe, expect, it } from 'vitest'
import { createDatabase } from '../../src/db/database.ts'
import { violated } from '../../src/db/guards.ts'
import { findResource } from '../../src/db/resource-lookup-sql.ts'
import { apply } from '../../src/resources/lifecycle/apply.ts'
import { LIFECYCLE_FIELDS, updateUnmoved } from '../../src/resources/lifecycle/record-sql.ts'
import { signedIn } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const PLANS = {
  paid: metered(0, { label: 'Paid', monthlyCents: 3100, readRegionCents: 3100 }),
  other: metered(0, { label: 'Other', monthlyCents: 6200 }),
}
const OUTCOMES = {
  ready: { status: 'ready' },
  pending: { status: 'pending' },
  error: { status: 'error', message: 'No room' },
  suspended: { status: 'suspended', message: 'Unpaid' },
  gone: { status: 'gone' },
}

/** The resource `e` from 1 January on, in a fleet where every reported deletion is held. */
async function setUp(plans = PLANS, members = {}) {
  const deletionHold = { organizations: 0, percent: 0 }
  const world = await createMeteredWorld(plans, { now: '2095-01-01T00:00:00Z', deletionHold, members })
  return Object.assign(world, {
    report(outcome, id = 'e') {
      world.backend.converge = async () => OUTCOMES[outcome]
      return world.refresh(id)
    },
    phase: async (id = 'e') => (await world.admin('GET', `/resources/${id}`)).body.phase,
    /** Announces the resource `new` to a Fly that is down, until `accept`. */
    async announce() {
      world.answerWebhook = () => new Response(null, { status: 503 })
      const owner = {
        organization_id: 'newco',
        user_id: 'u',
        user_email: 'u@customer.example',
        user_role: 'admin',
      }
      const resource = { id: 'new', name: 'new', plan: 'paid', config: {}, ...owner }
      await world.admin('POST', '/imports', { resources: [resource], announce: true })
      await world.drain()
    },
    async accept() {
      await world.get('new')
      await world.drain()
    },
    tenDays(organization = 'acme') {
      world.jump('2095-01-11T02:00:00Z')
      return world.bill('to=2095-01-10', organization).then(({ totalCosts }) => totalCosts)
    },
  })
}

describe('a hold that ends on the same day', () => {
  it.each([
    ['ready', 'ready'],
    ['pending', 'repairing'],
    ['error', 'failed'],
  ])('costs the vendor nothing if converge then says %s', async (outcome, phase) => {
    const world = await setUp()
    world.jump('2095-01-02T02:00:00Z')
    await world.report('gone')
    expect(await world.phase()).toBe('deletionHeld')
    world.jump(10 * HOUR)
    await world.report(outcome)
    expect([await world.phase(), await world.tenDays()]).toEqual([phase, 1000])
  })

  it('is billed up to the suspension if the resource comes back suspended', async () => {
    const world = await setUp()
    world.jump('2095-01-02T06:00:00Z')
    await world.report('gone')
    world.jump(6 * HOUR)
    await world.report('suspended')
    expect([await world.phase(), await world.tenDays()]).toEqual(['suspended', 150])
  })

  it('bills its time under the plan that ran, and a change of plan only from then on', async () => {
    const world = await setUp()
    world.jump('2095-01-02T06:00:00Z')
    await world.report('gone')
    await world.fly('PATCH', '/extensions/e', { plan: 'other' })
    world.jump(6 * HOUR)
    await world.report('ready')
    expect(await world.tenDays()).toBe(150 + 1700)
  })

  it('goes on billing the regions that ran, and not those of a change that has failed', async () => {
    const world = await setUp()
    await world.fly('PATCH', '/extensions/e', { read_regions: ['ams'] })
    await world.drain()
    world.jump('2095-01-02T06:00:00Z')
    await world.fly('PATCH', '/extensions/e', { read_regions: ['ams', 'lhr', 'fra'] })
    await world.report('gone')
    await world.report('error')
    expect([await world.phase(), await world.tenDays()]).toEqual(['updateFailed', 2000])
  })
})

describe('an announced resource', () => {
  it.each([
    ['ready', 'ready', []],
    ['pending', 'repairing', []],
    ['error', 'failed', ['failed']],
  ])('is billed from when Fly accepts it, after converge has said %s', async (outcome, phase, notices) => {
    const world = await setUp()
    await world.announce()
    await world.report(outcome, 'new')
    expect(world.notices).toEqual([])
    await world.accept()
    expect([await world.phase('new'), world.notices.map(({ kind }) => kind)]).toEqual([phase, notices])
    expect(await world.tenDays('newco')).toBe(1000)
  })

  it("has the operator's suspension mailed only once Fly accepts it, and then its all-clear", async () => {
    const world = await setUp()
    await world.announce()
    await world.admin('POST', '/resources/new/suspend', { reason: 'Abuse' })
    await world.drain()
    expect(world.notices).toEqual([])
    await world.accept()
    await world.admin('POST', '/resources/new/resume')
    await world.drain()
    expect(world.notices.map(({ kind }) => kind)).toEqual(['suspended', 'all-clear'])
  })
})

describe("a held resource's gauge", () => {
  const today = () => new Date().toISOString().slice(0, 10)
  const level = async () => [{ day: today(), meter: 'm', total: 3100 }]

  it.each([
    ['throws', () => Promise.reject(new Error('no such bucket'))],
    ['goes on giving its level', level],
  ])('is not billed for the hold, if usage %s', async (_, usage) => {
    const plans = { stored: metered(0, {}, { kind: 'gauge' }) }
    const world = await setUp(plans, { usage: level, usageIntervalSeconds: 3600 })
    world.jump(12 * HOUR)
    await world.refresh('e')
    world.backend.usage = usage
    await world.report('gone')
    await world.run(10 * DAY, 12 * HOUR)
    await world.admin('POST', '/held-deletions/confirm', { ids: ['e'] })
    await world.run(HOUR, 10 * MINUTE)
    expect([await world.phase(), await world.cents()]).toEqual(['deleted', 100])
  })
})

it('a change of plan during a suspension is shown as waiting, and runs at the resumption', async () => {
  const world = await setUp()
  await world.admin('POST', '/resources/e/suspend', { reason: 'Unpaid' })
  await world.change('other')
  const page = async () => (await (await signedIn(world)).request('/dashboard/organizations/acme')).text
  expect(await page()).toContain('Paid (change to Other waiting)')
  await world.admin('POST', '/resources/e/resume')
  await world.drain()
  expect(await page()).not.toContain('change to')
  expect(await world.get('e')).toMatchObject({ status: 'ready', plan: 'other' })
})

it("a step's result is kept although Fly first asks about the resource during it", async () => {
  const world = await setUp()
  let steps = 0
  world.backend.converge = async ({ id }) => {
    steps++
    await world.get(id)
    return OUTCOMES.ready
  }
  const { id } = await world.createReady()
  expect([steps, world.announced(id)]).toEqual([1, ['resource.created ready']])
})

it.each(Object.keys(OUTCOMES))(
  'a deletion, which reads nothing first, stores what its event gives after converge has said %s',
  async (outcome) => {
    const world = await setUp()
    const read = () => createDatabase(world.db).first(findResource('e'))
    await world.report(outcome)
    await rows(`UPDATE resources SET rotation = '{"version":1}'`)
    const { dueAt, woken, attempts, tryingSince, ...expected } = apply(
      await read(),
      { type: 'deleted' },
      Date.now(),
    )
    await world.fly('DELETE', '/extensions/e')
    expect(await read()).toMatchObject(expected)
    expect(await rows('SELECT * FROM plan_periods WHERE ended_at > ?', Date.now())).toEqual([])
  },
)

it('a request that only repeats the plan does not put off the deadline', async () => {
  const world = await setUp()
  await world.report('pending')
  for (let minutes = 0; minutes < 16; minutes += 4) {
    await world.run(4 * MINUTE)
    if ((await world.get('e')).status === 'pending') await world.change('paid')
  }
  expect(world.announced('e')).toContain('resource.updated error')
})

it('a resumption has a deadline of its own, also while a retry is pending', async () => {
  const world = await setUp()
  await world.admin('POST', '/resources/e/suspend', { reason: 'Unpaid' })
  await world.report('pending')
  await world.admin('POST', '/resources/e/retry')
  await world.run(8 * MINUTE)
  await world.admin('POST', '/resources/e/resume')
  await world.run(8 * MINUTE)
  expect(await world.phase()).toBe('updatingWhileSuspended')
})

it('a customer is not told of a failure again when Fly turns out to know the resource after all', async () => {
  const world = await setUp()
  await world.report('error')
  await rows('UPDATE resources SET acknowledged_at = NULL, disowned_at = ?', Date.now())
  await world.get('e')
  await world.drain()
  expect(world.notices.map(({ kind }) => kind)).toEqual(['failed'])
})

it('an orphan that was held is billed from when Fly knows it, and not for the rest of the hold', async () => {
  const world = await setUp()
  await world.report('gone')
  await rows('UPDATE resources SET acknowledged_at = NULL, disowned_at = ?', Date.now())
  world.jump(12 * HOUR)
  await world.get('e')
  await world.report('ready')
  expect(await world.tenDays()).toBe(950)
})

it('a change is not stored if any column of the state has moved since it was read', async () => {
  const db = createDatabase((await setUp()).db)
  const stored = await db.first(findResource('e'))
  const store = (before) =>
    db.batch(updateUnmoved({ before, after: { ...before, retries: 7 }, at: Date.now() }))
  for (const field of LIFECYCLE_FIELDS) {
    const failure = await store({ ...stored, [field]: 'stale' }).catch((error) => error)
    expect(violated(failure, 'resourceUnchanged'), field).toBe(true)
  }
  await store(stored)
  expect(await rows('SELECT retries FROM resources')).toEqual([{ retries: 7 }])
})
