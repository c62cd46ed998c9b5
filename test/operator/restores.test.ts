// What an import checks, and what an export carries.

import { expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const row = (id, fields) => ({
  id,
  name: id,
  organization_id: 'o',
  user_id: 'u',
  plan: 'small',
  config: {},
  ...fields,
})

it("lists the backend's objections as warnings, unless it is told not to ask", async () => {
  function validate({ id, options }, { current }) {
    if (id === 'c') throw new Error('The API answered 502')
    if (!current) return 'That name is taken.'
    return typeof options.public === 'string' ? 'public must be true or false.' : undefined
  }
  const world = await createWorld({ backend: fakeBackend({ validate }) })
  const resources = [
    row('a', { options: { public: true } }),
    row('b', { options: { public: 'yes' } }),
    row('c'),
  ]
  const warningsOf = async (fields) =>
    (await world.admin('POST', '/imports', { resources, ...fields })).body.warnings
  const warnings = [
    { index: 1, reason: 'public must be true or false.' },
    { index: 2, reason: expect.stringMatching(/not checked.*502/) },
  ]
  expect(await warningsOf({ dry_run: true })).toEqual(warnings)
  expect(await warningsOf({ dry_run: true, skip_validation: true })).toBeUndefined()
  expect(await warningsOf({})).toEqual(warnings)
  expect((await world.get('b')).status).toBe('ready')
})

it.each([{ id: '4.81516E+14' }, { organization_id: '4,81516E+14' }, { user_id: '5e+20' }])(
  'refuses %j, which a spreadsheet has damaged',
  async (fields) => {
    const world = await createWorld()
    expect((await world.admin('POST', '/imports', { resources: [row('a', fields)] })).body.error).toContain(
      'spreadsheet',
    )
  },
)

const PLANS = { p: metered(0, { monthlyCents: 3000, trialDays: 14 }) }
const members = { enforcesSpendingLimit: true }

async function restoredFrom(world) {
  const { items } = (await world.admin('GET', '/exports')).body
  const restored = await createWorld({ backend: fakeBackend({ plans: PLANS, ...members }), now: Date.now() })
  restored.backend.readings = world.backend.readings
  for (const _again of [1, 2])
    expect((await restored.admin('POST', '/imports', { resources: items })).status).toBe(200)
  return restored
}

it('the coming days of a restored customer cost what they would have', async () => {
  async function costOfComingDays(throughRestore) {
    let world = await createMeteredWorld(PLANS, { members })
    const admin = await signedIn(world)
    await admin.post('/dashboard/organizations/acme/limit', { amount: '6' })
    await admin.post('/dashboard/organizations/acme/alert', { amount: '9' })
    await world.credit(300)
    await world.credit(5000, 'mistake')
    await world.admin('DELETE', '/organizations/acme/credits/mistake')
    await world.run(3 * DAY + 2 * HOUR)
    await world.admin('POST', '/organizations/acme/charges', { id: 'fee', cents: 40, reason: 'Set-up' })
    if (throughRestore) world = await restoredFrom(world)
    world.backend.readings = [{ day: '2095-04-04', meter: 'm', total: 1000 }]
    await world.refresh('e')
    await world.run(16 * DAY)
    const { alert_cents, limit_cents, trials } = (await world.admin('GET', '/organizations/acme')).body
    return [(await world.bill('from=2095-04-04&to=2095-04-19')).totalCosts, alert_cents, limit_cents, trials]
  }
  const expected = [500 + 600 + 40 - 300, 900, 600, [{ plan: 'p', ends_at: '2095-04-15T00:00:00.000Z' }]]
  expect([await costOfComingDays(false), await costOfComingDays(true)]).toEqual([expected, expected])
})

it("a lifetime counter goes on from the export's value", async () => {
  const world = await createMeteredWorld(PLANS, { members })
  world.backend.readings = [{ meter: 'm', lifetime: 100 }]
  await world.refresh('e')
  world.backend.readings = [{ meter: 'm', lifetime: 130 }]
  const restored = await restoredFrom(world)
  await restored.run(MINUTE)
  expect((await restored.bill()).totalCosts).toBe(30)
})

it('a suspended organization stays so, and is resumed as a whole', async () => {
  const world = await createMeteredWorld(PLANS, { members })
  await world.admin('POST', '/organizations/acme/suspend', { reason: 'Abuse' })
  const restored = await restoredFrom(world)
  await restored.run(MINUTE)
  expect((await restored.get('e')).error_message).toBe('Abuse')
  await restored.admin('POST', '/organizations/acme/resume')
  await restored.run(MINUTE)
  expect((await restored.get('e')).status).toBe('ready')
})
