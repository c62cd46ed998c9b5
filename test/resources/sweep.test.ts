import { env } from 'cloudflare:workers'
import { expect, it, vi } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { dump, rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { flyRequest, machineEvent, order } from '../support/fly.ts'
import { createWorld, DAY, MINUTE } from '../support/world.ts'

const seed = (count, dueAt = null, status = 'pending') =>
  env.DB.prepare(`
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
    INSERT INTO resources (id, organization_id, user_id, created_at, name, plan, read_regions, due_at, status)
    SELECT hex(randomblob(8)), 'org-' || (i % 50), 'u', 0, 'n', 'small', '[]', ?, ? FROM n`)
    .bind(count, dueAt, status)
    .run()

it('finishes work whose messages were never sent', async () => {
  const world = await createWorld()
  const { enqueue } = world
  world.enqueue = () => Promise.reject(new Error('queue is down'))
  const { id } = await world.createReady()
  expect((await world.get(id)).status).toBe('pending')
  world.enqueue = enqueue
  await world.run(MINUTE)
  expect(world.announced(id)).toEqual(['resource.created ready'])
})

it('a doubled, unknown or dead message changes nothing', async () => {
  const world = await createWorld()
  const converge = vi.spyOn(world.backend, 'converge')
  const { id } = await world.create()
  const [message] = world.messages
  await world.consume([message], 'provider-dead-letters')
  expect(world.logs.at(-1)).toMatchObject({ level: 'error', message: 'dead letter', resource_id: id })
  await world.consume([
    { body: null },
    { body: { version: 1, kind: 'constructor', resourceId: id } },
    message,
    message,
  ])
  await world.drain()
  expect(converge).toHaveBeenCalledTimes(1)
  expect(world.announced(id)).toHaveLength(1)
})

const idsIn = (messages) =>
  messages.filter(({ body }) => body.kind !== 'backlog').map(({ body }) => body.resourceId)

/** Sweeps, and follows the chain of pages, while no other message is handled. Returns the ids that were enqueued. */
async function sweepAndFanOut(world) {
  const started = []
  await world.sweep()
  while (world.messages.length > 0) {
    const page = world.messages.splice(0)
    started.push(...idsIn(page))
    await world.consume(page.filter(({ body }) => body.kind === 'backlog'))
  }
  return started
}

it('more stuck resources than a page holds do not starve a newer one', async () => {
  const world = await createWorld()
  await seed(2000, Date.now() - DAY)
  const { id } = await world.create()
  world.messages = []
  world.jump(MINUTE)
  expect(await sweepAndFanOut(world)).toContain(id)
})

it('one sweep starts 6,000 readings and 6,000 closings, each once, and the operator hears of them', async () => {
  const alerts = []
  const world = await createWorld({ alert: ({ kind }) => alerts.push(kind) })
  await seed(6000, Date.now() - 3 * DAY, 'ready')
  await rows('INSERT INTO accounts (id, settled_until, due_at) SELECT id || 1, 0, due_at FROM resources')
  const started = await sweepAndFanOut(world)
  expect([started.length, new Set(started).size, alerts]).toEqual([12_000, 12_000, ['overdue']])
})

it('after three days without a sweep, an order and a deletion wait behind no reading', async () => {
  const world = await createWorld()
  await world.createReady({ id: 'leaving' })
  await seed(2000, Date.now() - 3 * DAY, 'ready')
  await world.create({ id: 'ordered' })
  await world.fly('DELETE', '/extensions/leaving')
  const ahead = []
  world.env.RESOURCE_QUEUE = { sendBatch: async (batch) => ahead.push(...batch) }
  world.jump(MINUTE)
  await world.sweep()
  expect(idsIn(ahead).sort()).toEqual(['leaving', 'ordered'])
})

it("the next reading of a resource that has caught up stays out of the orders' queue", async () => {
  const world = await createWorld({ backend: fakeBackend({ usageIntervalSeconds: 300 }) })
  await world.createReady({ id: 'read' })
  const ahead = []
  const usage = vi.spyOn(world.backend, 'usage')
  world.env.RESOURCE_QUEUE = { send: async (body) => ahead.push({ body }) }
  await world.run(20 * MINUTE)
  await world.create({ id: 'ordered' })
  expect([usage.mock.calls.length, idsIn(ahead)]).toEqual([4, ['ordered']])
})

it("a page's message is read in its first form, and left to the next sweep after a minute", async () => {
  const world = await createWorld()
  await seed(3, Date.now() - DAY, 'ready')
  for (const [age, count] of [
    [MINUTE, 0],
    [0, 3],
  ]) {
    await world.consume([
      { body: { version: 1, kind: 'backlog', resourceId: 'resource', sweptAt: Date.now() - age } },
    ])
    expect(world.messages).toHaveLength(count)
  }
})

it('an idle minute sends at most 15 statements', async () => {
  const world = await createWorld()
  await world.createReady()
  await world.run(60 * MINUTE)
  const prepare = vi.spyOn(world.db, 'prepare')
  await world.sweep()
  expect(prepare.mock.calls.length).toBeLessThanOrEqual(15)
  expect(prepare).toHaveBeenCalled()
})

it('a poisoned resource does not fail the others in its batch', async () => {
  const world = await createWorld()
  await world.create({ id: 'poisoned' })
  await world.create({ id: 'healthy' })
  await rows("UPDATE resources SET sealed_secrets = 'damaged' WHERE id = 'poisoned'")
  await world.drain()
  expect(world.announced('healthy')).toEqual(['resource.created ready'])
})

it('reads the same rows for a request and an idle sweep, however many resources there are', async () => {
  const costs = []
  for (const count of [100, 10_000]) {
    const world = await createWorld()
    await seed(count)
    await world.createReady({ id: 'e' })
    world.db.rowsRead = 0
    await world.fetch(...flyRequest('GET', '/organizations/acme/extensions'))
    await world.fetch(...flyRequest('GET', '/organizations/acme/billing'))
    await world.get('e')
    await world.sweep()
    await world.fetch(...flyRequest('POST', '/extensions', order({ id: 'f' })))
    costs.push(world.db.rowsRead)
  }
  expect(Math.abs(costs[1] - costs[0])).toBeLessThan(10)
})

it('in time, only accounts, credits, limits, trials, prices and the ids of deleted resources are left', async () => {
  const world = await createWorld()
  world.backend.credentials = async (_spec, { mintToken }) => ({ config: { T: await mintToken('T') } })
  world.backend.converge = async (_resource, { rollout }) => ({
    status: 'ready',
    machineIds: ['m1'],
    memo: await rollout('image').mayStart(),
  })
  world.backend.readings = [{ day: '2095-03-10', meter: 'calls', total: 500 }]
  world.backend.plans.small.trialDays = 1
  const { id } = await world.createReady({ read_regions: ['syd'] })
  await world.credit(100)
  await world.admin('POST', '/refresh', {})
  const { validate } = world.backend
  world.backend.validate = () => Promise.reject(new Error('down'))
  await world.fly('POST', '/extensions', order())
  world.backend.validate = validate
  await world.consume([{ body: { version: 1, kind: 'resource', resourceId: id } }], 'work-dead-letters')
  await world.run(DAY)
  const correction = { id: 'c', day: '2095-03-10', meter: 'calls', total: 400, reason: 'Wrong' }
  await world.admin('POST', `/resources/${id}/usage-corrections`, correction)
  await world.provider.recordUsage(
    [{ id: 'a', resource_id: id, meter: 'calls', quantity: 1e9 }],
    world.env,
    world.context,
  )
  world.backend.readings = [{ meter: 'calls', lifetime: 5 }]
  world.backend.enforcesSpendingLimit = true
  await (await signedIn(world)).post('/dashboard/organizations/acme/limit', { amount: '50' })
  await world.fetch(...machineEvent('m1'))
  await world.bill()
  await world.drain()
  await world.fly('PATCH', `/extensions/${id}`, { organization_email: 'admins@customer.fly.test' })
  const filled = async () =>
    Object.entries(await dump()).flatMap(([table, rows]) => (rows.length > 0 ? table : []))
  await world.fly('PATCH', `/extensions/${id}`, { name: 'renamed' })
  const filledNow = await filled()
  expect(Object.keys(await dump()).filter((table) => !filledNow.includes(table))).toEqual([
    'guards',
    'credit_draws',
    'alerts',
    'database_owner',
    'packed_usage',
    'packed_revenue',
    'shared_usage',
    'shared_levels',
    'alert_counts',
    'findings',
    'credit_balances',
    'credit_withdrawals',
    'one_off_charges',
    'kept_readings',
    'kept_tokens',
    'undone_deletions',
    'organization_suspensions',
    'shared_usage_changes',
    'late_limits',
  ])
  await world.fly('DELETE', `/extensions/${id}`)
  await world.run(5 * DAY)
  // A packed month is kept for 800 days after its last day.
  await world.run(825 * DAY)
  await world.run(2 * DAY)
  expect(await filled()).toEqual([
    'organizations',
    'users',
    'memberships',
    'resources',
    'prices',
    'organization_emails',
    'changes',
    'rollouts',
    'accounts',
    'credits',
    'incidents',
    'spending_limits',
    'trials',
    'packing',
    'ledgers',
    'ledger_horizon',
  ])
})
