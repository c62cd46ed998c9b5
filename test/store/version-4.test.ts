// Samples of the formats that came after version 3. Once they are released, add to them and never edit them.
import { expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { MINUTE } from '../support/world.ts'

const insert = (table, ...values) =>
  rows(`INSERT INTO ${table} VALUES (${values.map(() => '?').join()})`, ...values)

const LINES = [
  ['e', 'db', 'plan', 'p', '[1,0,"Plan plan"]', '[100,null,40]'],
  ['e', 'db', 'usage', 'p', '[1,1,"Units","","m","","units",0,10]', '[[5,15,5],null,[7,7]]'],
  ['e', 'db', 'usage', 'p', '[1,2,"Units in 2095-02","","m","2095-02","units",0,10]', '[[3,3]]'],
  ['e', 'db', 'usage', 'p', '[1,2,"Units, corrected","c1","m","","units",0,10]', '[null,null,[0,-2]]'],
  ['', '', 'one-off', '', '[1,0,"Set-up","fee"]', '[500]'],
  ['', '', 'waiver', '', '[1,1,"Not charged","2095-02"]', '[-3]'],
  ['', '', 'credit', '', '[1,2,"Credit: Sorry","ticket"]', '[-105]'],
]
const MARCH = { ratedCents: 150, billedCents: 547, chargedCents: 10, waivedCents: 0, drawn: { ticket: 105 } }
const CARRIED = {
  version: 1,
  months: { '2095-03': MARCH },
  exceeded: { '2095-03': 4 },
  refused: {},
  hasHadCredit: true,
}

it("a ledger's lines, standings and balances are read", async () => {
  const world = await createMeteredWorld({ p: metered(10) })
  for (const line of LINES) await insert('ledger_lines', '2095-03', 'acme', ...line, null)
  await insert('ledgers', 'acme', Date.parse('2095-03-31'), 0, JSON.stringify(CARRIED))
  await insert('credit_balances', 'acme', 'ticket', 95, 'Sorry', 0, '2095-03-01')

  const { items, totalCosts, exceedsPlanLimits } = await world.bill('from=2095-03-01&to=2095-03-03')
  expect(
    items.map(({ itemIdentifier, itemName, costs }) => `${itemIdentifier}: ${itemName}, ${costs}`),
  ).toEqual([
    'e/2095-03-01/p: Plan plan, 100',
    'e/2095-03-01/p/m/2095-02: Units in 2095-02, 3',
    'e/2095-03-01/p/m/2095-03: Units, 5',
    'charge/2095-03-01/fee: Set-up, 500',
    'waiver/2095-03-01/2095-02: Not charged, -3',
    'credit/2095-03-01/ticket: Credit: Sorry, -105',
    'e/2095-03-03/p: Plan plan, 40',
    'e/2095-03-03/p/m/2095-03: Units, 7',
    'e/2095-03-03/p/m/2095-03/correction/c1: Units, corrected, 0',
  ])
  expect([totalCosts, exceedsPlanLimits, (await world.bill()).creditRemaining]).toEqual([547, true, 95])
})

it('a row of the ledger that has a generation is the packed usage of its month', async () => {
  const world = await createMeteredWorld({ p: metered(10) })
  await insert('ledger_lines', '2095-04', 'acme', ...LINES[1], 1)
  await insert('ledgers', 'acme', Date.parse('2095-05-20'), 0, JSON.stringify(CARRIED))
  world.jump('2095-05-20T12:00:00Z')
  expect((await world.correct(3, 2)).body).toMatchObject({ previous_total: 7, cents: -5 })
})

it('a one-off charge and a withdrawal of a day that is not stored yet count when it closes', async () => {
  const world = await createMeteredWorld({ p: metered(0, { monthlyCents: 3000 }) })
  await world.credit(1000)
  await insert('credit_withdrawals', 'acme', 'ticket-1', '2095-04-03', 800)
  await insert('one_off_charges', 'acme', 'fee', '2095-04-02', 500, 'Set-up')
  expect(await world.april()).toBe(3000 - 200 + 500)
})

it("a day's sums for an earlier month's limit are read", async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  await world.read(4000)
  await insert('spending_limits', 'acme', '2095-04-02', 200, 4000, 0)
  world.jump('2095-05-02T10:00:00Z')
  await world.correct(1, 1000)
  await world.read(500, 30)
  await rows('DELETE FROM late_limits')
  await insert('late_limits', 'acme', '2095-05-02', '2095-04', 200, 1000, 0)
  expect(await world.bill()).toMatchObject({ totalCosts: 0, creditRemaining: 3000 })
})

it("a plan that the operator's move has asked for starts no trial", async () => {
  const plans = { a: { label: 'A', monthlyCents: 0 }, b: { label: 'B', monthlyCents: 3000, trialDays: 14 } }
  const world = await createMeteredWorld(plans)
  await rows(
    "UPDATE resources SET plan = 'b', plan_requested = 2, generation = generation + 1, status = 'pending', due_at = 0",
  )
  await world.run(2 * MINUTE)
  // The sweep starts the plan a minute into the month, which costs less than a cent.
  expect([await world.april(), await rows('SELECT 1 FROM trials')]).toEqual([2999, []])
})

it("a finding and an alert's count are read", async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  await insert('findings', 'unexplained-charges', 'acme', 'They differ', Date.now(), 9e15)
  await insert('alert_counts', 'failed-resources', 4)
  await world.run(10 * MINUTE)
  expect(world.alerts).toMatchObject([
    { kind: 'unexplained-charges', text: expect.stringContaining('They differ') },
  ])
})

it("a counter's fall and its value before a restart are read", async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  for (const [stored, lifetime, cents] of [
    [[900, 0, 200, null], 260, 260],
    [[7, 0, null, 40_000], 40_010, 263],
  ]) {
    await rows('DELETE FROM usage_counters')
    await insert('usage_counters', 'e', 'm', ...stored)
    world.backend.readings = [{ meter: 'm', lifetime }]
    await world.refresh('e')
    expect(await world.cents()).toBe(cents)
  }
})

it('a waiting deletion and a kept resource are read', async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  const phase = async () => (await world.admin('GET', '/resources/e')).body.phase
  await rows(
    "UPDATE resources SET gone_at = 1, hold_reason = 'It waits in case others follow.', waits_until = 8e14",
  )
  expect(await phase()).toBe('deletionWaiting')
  await rows("UPDATE resources SET deleted_at = 2, status = 'kept', kept_until = 8e14")
  expect(await phase()).toBe('kept')
  await world.admin('POST', '/resources/e/restore')
  expect(await phase()).toBe('ready')
})

it("the operator's pending rotation is read", async () => {
  const rotate = async () => ({ config: { KEY: 'new' } })
  const world = await createMeteredWorld({ p: metered(0) }, { members: { rotate } })
  await rows(
    `UPDATE resources SET rotation = '{"version":2,"reason":"Leak","overlapHours":2,"overlap":true,"actor":"the operator","askedAt":3952454400000}'`,
  )
  await world.refresh('e')
  expect(world.notices).toMatchObject([{ text: expect.stringMatching(/Leak.*2095-04-01 02:00 UTC/s) }])
})

it('sealed secrets that have the times of their rotations are read', async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  await rows(
    'UPDATE resources SET sealed_secrets = ?',
    'v1.035123f9.qLA8V27xUUoCelYvNQe9Nrszyc0S_MDfvIDL8RUi5vHroz3gprJBVx-7gp4CX4iBr1KqY73tChntdwfUjQ03iGE9X-230tDFGTL6XVYFC3mbjHJLWqT_HN0Qg0mXiOdce4rxmY3vOVxcoO2QkIxIH1GFklXCKqchrewn1igNKSQsidhAEwQZdomWlb8AFZV5PIX8e7g9oqFBj0xEITqaOPUyeifsvn2d6PoBbIOS_ihVSQA9LMgCwDAhmD7pXjasYurFkbfQDCDKT0Ab_f_VihwHgW8zcOuwH2EVo3rnNtPibDke3ZlG',
  )
  const { text } = await (await signedIn(world)).request('/dashboard/resources/e/credentials')
  expect(text).toMatch(
    /From the rotation at .*2095-03-31 20:00.*replaced at 2095-03-31 20:00.*2095-04-01 20:00/s,
  )
  expect((await world.get('e')).config).toEqual({ KEY: 'new' })
})

it("a rotation's job and its resources are read", async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  const task = '{"version":1,"kind":"rotate","filter":{},"reason":"Leak","overlapHours":0}'
  await insert(
    'fleet_jobs',
    'job-a',
    task,
    0,
    1,
    'running',
    0,
    0,
    null,
    '',
    '[]',
    0,
    1,
    null,
    9e15,
    0,
    0,
    0,
    1,
  )
  await insert('job_targets', 'job-a', 'e', 'queued', null, 0, null, null, 9e15)
  await world.run(3 * 60_000)
  expect((await world.admin('GET', '/jobs/job-a')).body).toMatchObject({ state: 'finished', done: 1 })
  expect(world.notices).toMatchObject([{ kind: 'credentials-rotated' }])
})

it('the second version of an export is read', async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  const [row] = (await world.admin('GET', '/exports')).body.items
  const account = {
    suspension: 'Abuse',
    alertCents: 900,
    limit: { day: '2095-03-02', cents: 600 },
    trials: [{ plan: 'p', startedAt: 0, endsAt: 86400000 }],
    credits: [{ id: 'c', cents: 300, reason: 'Outage', day: '2095-03-02', createdAt: 0 }],
    withdrawals: [],
    charges: [{ id: 'fee', cents: 40, reason: 'Set-up', day: '2095-04-01' }],
  }
  const exported = { ...row.exported, version: 2, counters: [{ meter: 'm', value: 7, excess: 0 }], account }
  await world.admin('POST', '/imports', { resources: [{ ...row, exported }] })
  expect((await world.admin('GET', '/organizations/acme')).body).toMatchObject({
    ...{ suspension: 'Abuse', alert_cents: 900, limit_cents: 600 },
    ...{
      trials: [{ ends_at: '1970-01-02T00:00:00.000Z' }],
      credits: [{ cents: 300 }],
      charges: [{ cents: 40 }],
    },
  })
})
