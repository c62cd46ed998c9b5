// version-1.json is what the first release stored. Never edit it: every later release must open it.
import { applyD1Migrations, runInDurableObject } from 'cloudflare:test'
import { env } from 'cloudflare:workers'
import { expect, it, vi } from 'vitest'
import { logsBackend } from '../../src/backends/logs/index.ts'
import { asOperator } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { createWorld, HOUR, MINUTE } from '../support/world.ts'
import stored from './version-1.json'

const insertion = (table, row) => [
  `INSERT INTO ${table} (${Object.keys(row)}) VALUES (${Object.keys(row).map(() => '?')})`,
  ...Object.values(row),
]

async function restore() {
  const tables = await rows(
    "SELECT type, name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT IN ('_cf_METADATA', 'sqlite_sequence')",
  )
  for (const { type, name } of tables) await rows(`DROP ${type} ${name}`)
  await applyD1Migrations(env.DB, env.MIGRATIONS.slice(0, 1))
  for (const [table, saved] of Object.entries(stored.d1))
    for (const row of saved) await rows(...insertion(table, row))
  await applyD1Migrations(env.DB, env.MIGRATIONS)

  await runInDurableObject(env.LOG_STORES.getByName('stored'), async (_store, { storage }) => {
    await storage.deleteAll()
    const { schema, state, chunks, usage } = stored.logStore
    for (const statement of schema) storage.sql.exec(statement)
    for (const row of chunks)
      storage.sql.exec(...insertion('chunks', { ...row, data: new TextEncoder().encode(row.data) }))
    for (const row of usage) storage.sql.exec(...insertion('usage', row))
    storage.kv.put('state', state)
  })
}

it('rows, sealed values, a token, a waiting webhook, a bill and a log store of version 1 all open', async () => {
  const world = await createWorld({ backend: logsBackend(), now: '2095-03-10T12:01:00Z' })
  const converge = vi.spyOn(world.backend, 'converge')
  await restore()
  const { config } = stored
  expect(await world.get('stored')).toMatchObject({ status: 'ready', config, options: { colour: 'blue' } })
  expect(
    (await world.fetch(config.LOGS_URL, { headers: { Authorization: config.LOGS_TOKEN } })).body.entries,
  ).toEqual([
    { timestamp: '2095-03-10T12:00:00.000Z', message: 'plain text' },
    { timestamp: '2095-03-10T12:00:00.000Z', message: 'café', level: 'warn' },
  ])
  await world.run(HOUR)
  expect(world.announced('stored')).toEqual(['resource.created ready'])
  expect(converge.mock.calls[0][0].memo).toEqual({ kept: true })
  world.jump('2095-03-12')
  // Half a day of 500/31 is 8.06 cents. The two lines are 30 and 10 bytes.
  expect((await world.fly('GET', '/organizations/acme/billing?to=2095-03-10')).body.items).toMatchObject([
    { itemName: 'Starter plan', costs: 8 },
    { itemName: 'Logs ingested', usageTotal: 40, costs: 0 },
  ])
})

it('a resource of version 1 has a customer, takes a repeated POST, and learns its alias from a PATCH', async () => {
  const world = await createWorld({ backend: logsBackend(), now: '2095-03-10T12:01:00Z' })
  const converge = vi.spyOn(world.backend, 'converge')
  const lastCustomer = () => converge.mock.calls.at(-1)[1].customer
  await restore()
  await world.refresh('stored')
  expect(lastCustomer()).toEqual({
    organization: { id: 'acme', name: 'Acme' },
    user: { id: 'user-1', email: 'one@customer.fly.test', role: 'admin' },
  })

  expect((await world.create({ id: 'stored' })).config).toEqual(stored.config)
  await world.fly('PATCH', '/extensions/stored', {
    plan: 'pro',
    organization_email: 'admins@customer.fly.test',
  })
  await world.drain()
  expect([lastCustomer().organization.email, (await world.get('stored')).status]).toEqual([
    'admins@customer.fly.test',
    'ready',
  ])
})

it("the operator's revenue fills in for months that passed under version 1", async () => {
  const world = await createWorld({ backend: logsBackend(), now: '2095-05-10T12:00:00Z' })
  await restore()
  await world.run(10 * MINUTE)
  // From noon on 10 March, 21.5 of 31 days of $5.
  const operator = await asOperator(world)
  for (const [month, cents] of Object.entries({ '2095-03': 346, '2095-04': 500 }))
    expect((await operator.request(`/admin/console/revenue.csv?month=${month}`)).text).toContain(
      `,${cents},0,${cents}`,
    )
})

it('the tables that version 1 fills without naming their columns still have just those', async () => {
  for (const [table, [row]] of Object.entries(stored.d1)) {
    if (!row || ['resources', 'webhooks', 'activity'].includes(table)) continue
    const columns = await rows(`SELECT name FROM pragma_table_info('${table}')`)
    expect(columns.map(({ name }) => name)).toEqual(Object.keys(row))
  }
})
