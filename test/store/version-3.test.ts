// Samples of the formats that came after version 2. Once they are released, add to them and never edit them.
import { expect, it } from 'vitest'
import { rows } from '../support/database.ts'
import { createWorld, MINUTE } from '../support/world.ts'

it.each([
  ['{"version":1,"kind":"refresh","filter":{"organization_id":"acme","status":"ready"}}', 'small'],
  ['{"version":1,"kind":"move-plan","filter":{"plan":"small"},"to":"large"}', 'large'],
])('the fleet job %s is carried out', async (task, plan) => {
  const world = await createWorld()
  await world.createReady({ id: 'e' })
  world.backend.held.clear()
  await rows(
    "INSERT INTO fleet_jobs (id, task, created_at, total, due_at, purge_at) VALUES ('job-1', ?, 0, 1, 0, 9e15)",
    task,
  )
  await world.consume([{ body: { version: 1, kind: 'fleet', resourceId: 'job-1' } }])
  await world.run(MINUTE)
  expect(world.backend.held.get('e').plan).toBe(plan)
})

it('an incident that was queued is alerted of', async () => {
  const alerts = []
  const world = await createWorld({ alert: (alert) => alerts.push(alert) })
  const body = {
    version: 1,
    kind: 'incident',
    resourceId: 'internal-errors',
    detail: 'sweep failed',
    at: 3950596800000,
  }
  await world.consume([{ body }])
  await world.sweep()
  expect(alerts).toMatchObject([{ kind: 'internal-errors', text: expect.stringContaining('sweep failed') }])
})

it('terms of version 3, a settled amendment and its refund are read as they were written', async () => {
  const world = await createWorld({ now: '2095-05-10T12:00:00Z' })
  await world.createReady({ id: 'e' })
  await rows(
    "UPDATE prices SET terms = ? WHERE plan = 'small'",
    '{"version":3,"label":"Three","monthlyCents":0,"overage":"bill","meters":{"calls":{"label":"Calls","unit":"calls","included":10,"price":{"cents":1,"per":1}}},"prorateIncluded":true}',
  )
  await rows(
    `INSERT INTO usage_amendments VALUES
      ('e', '2095-05-02', 'calls', '2095-03-01', 1, '', 'acme', 'orders', 'small', 90, NULL, 80, 80, 10, 9e15),
      ('e', '2095-05-02', 'calls', '2095-04-01', 1, 'c1', 'acme', 'orders', 'small', -30, 'Wrong', -30, -30, 10, 9e15)`,
  )
  await rows(
    "INSERT INTO credits VALUES ('acme', 'refund 2095-05-02 e small calls 2095-04 c1', 30, 'Wrong', 3955132800000, '2095-05-02')",
  )
  await rows(
    "INSERT INTO credit_draws VALUES ('acme', '2095-05-02', 'refund 2095-05-02 e small calls 2095-04 c1', 30)",
  )
  expect(await world.bill()).toMatchObject({ totalCosts: 50, creditRemaining: 0 })
})

it('a spending limit and a trial are read as they were written', async () => {
  const world = await createWorld({ now: '2095-04-01T00:00:00Z' })
  await world.createReady({ id: 'e' })
  world.jump('2095-04-20T00:00:00Z')
  await rows(
    "INSERT INTO usage VALUES ('e', '2095-04-02', 'calls', '2095-04', 1, 'acme', 'orders', 'small', 2100, 9e15)",
  )
  await rows("INSERT INTO spending_limits VALUES ('acme', '2095-04-02', 200, 300, 50)")
  await rows(
    "INSERT INTO trials VALUES ('acme', 'small', unixepoch('2095-04-01') * 1000, unixepoch('2095-04-17') * 1000)",
  )
  expect((await world.bill()).totalCosts).toBe(300 + 100)
})

it('a line of an export is imported, and the job for imports is carried out', async () => {
  const world = await createWorld()
  await world.createReady({ id: 'e' })
  const [{ sealed_secrets: sealedSecrets }] = await rows('SELECT sealed_secrets FROM resources')
  const { config } = await world.get('e')
  for (const table of ['resources', 'plan_periods']) await rows(`DELETE FROM ${table}`)
  world.backend.held.clear()
  const line = `{"id":"e","name":"orders","organization_id":"acme","user_id":"u","plan":"small","read_regions":[],"exported":{"version":1,"sealedSecrets":"${sealedSecrets}","createdAt":1,"generation":4,"retries":2,"hasBeenReady":true,"isProtected":false,"tokens":[]}}`
  await world.admin('POST', '/imports', { resources: [JSON.parse(line)] })
  await rows(`UPDATE fleet_jobs SET task = '{"version":1,"kind":"import","filter":{}}'`)
  await world.run(MINUTE)
  expect(world.backend.held.get('e')).toMatchObject({ config, generation: 4, retries: 2, createdAt: 1 })
})

it('a packed month is read as it was written', async () => {
  const world = await createWorld({ now: '2095-05-20T00:00:00Z' })
  await world.createReady({ id: 'e' })
  const days = `[150,null,20${',null'.repeat(28)}]`
  await rows(
    "INSERT INTO packed_usage VALUES ('e', '2095-03', 'calls', 1, 'acme', 'orders', 'small', ?, 9e15)",
    days,
  )
  const { items } = await world.bill('from=2095-03-01&to=2095-03-31')
  expect(items).toMatchObject([
    { date: '2095-03-01', usageTotal: 150, costs: 25 },
    { date: '2095-03-03', usageTotal: 20, costs: 10 },
  ])
})
