// The manual's backup and restore, with the real wrangler and its local D1.
import { cpSync, globSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { expect, it, onTestFinished } from 'vitest'
import { callAdmin } from '../../cli/commands/admin/client.ts'
import { fetchBill } from '../../cli/commands/billing.ts'
import { freePorts } from '../../cli/dev/ports.ts'
import { startStack } from '../../cli/dev/stack.ts'
import { callProvider, getExtension, orderFor, waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { launch, scratchDirectory } from '../support/process.ts'

await stayWithinOneMonth()

const ALWAYS_EMPTY = ['guards', 'shared_usage_changes']
const slow = { timeout: 300_000 }

/** `d1 export` takes no --persist-to, so it needs a project of its own, with this one's database. */
function createProject() {
  const cwd = scratchDirectory()
  const [database] = /\[\[d1_databases\]\]\n.*?\n\n/s.exec(readFileSync('wrangler.toml', 'utf8'))
  writeFileSync(join(cwd, 'wrangler.toml'), `name = "backup"\n${database}`)
  const state = join(cwd, '.wrangler/state')
  const run = (...args) =>
    launch(process.execPath, [resolve('node_modules/wrangler/bin/wrangler.js'), 'd1', ...args, '--local'], {
      cwd,
    }).done
  return {
    cwd,
    state,
    run,
    async succeed(...args) {
      const { status, stdout, stderr } = await run(...args)
      expect(status, stdout + stderr).toBe(0)
    },
    empty: () => rmSync(join(state, 'v3/d1'), { recursive: true }),
    open: () =>
      new DatabaseSync(globSync(join(state, 'v3/d1/*/*.sqlite')).find((file) => !file.includes('metadata'))),
  }
}

function contentsOf(project) {
  using db = project.open()
  const schema = db
    .prepare("SELECT type, name FROM sqlite_schema WHERE name NOT GLOB '_cf_*' ORDER BY name")
    .all()
  const tables = schema.filter(({ type }) => type === 'table')
  const rows = tables.map(({ name }) => [name, db.prepare(`SELECT * FROM ${name}`).all()])
  return { schema, rows: Object.fromEntries(rows) }
}

function fillerOf({ name, type }) {
  if (type !== 'TEXT') return 1
  return { day: '2095-01-01', used_on: '2095-01-01', month: '2095-01' }[name] ?? '["it\'s; €"]'
}

/** Gives each table that the test's customer has left empty a row of nobody's, with text that needs quoting. */
function fillEmptyTables(project) {
  const empty = Object.entries(contentsOf(project).rows).filter(
    ([name, rows]) => rows.length === 0 && !ALWAYS_EMPTY.includes(name),
  )
  using db = project.open()
  for (const [table] of empty) {
    const columns = db.prepare(`SELECT name, type FROM pragma_table_info('${table}')`).all()
    const values = columns.map(fillerOf)
    db.prepare(`INSERT OR IGNORE INTO ${table} VALUES (${values.map(() => '?')})`).run(...values)
  }
}

it('an export loads again, with every row, and the same bills and keys', slow, async () => {
  const project = createProject()
  const [port, flyPort] = await freePorts(0, 0)
  const { state, cwd } = project
  const start = () =>
    startStack({
      config: 'wrangler.toml',
      dialect: 'reference',
      port,
      flyPort,
      state,
      settingsFile: join(cwd, 'vars'),
    })
  let stack = await start()
  onTestFinished(() => stack.stop())
  const { context } = stack
  const order = { ...orderFor(context, 'orders'), plan: 'pro' }
  await callProvider(context, { method: 'POST', path: '/extensions', body: order })
  const { config } = await waitUntilReady(context, order.id, 100)
  const charge = { id: 'set-up', cents: 1234, reason: "Set-up; it's\u00a0done" }
  await callAdmin(context, 'POST', `/organizations/${context.org}/charges`, charge)
  const bill = await fetchBill(context, {})
  await stack.stop()

  fillEmptyTables(project)
  const before = contentsOf(project)
  expect(Object.keys(before.rows).filter((name) => before.rows[name].length === 0)).toEqual(ALWAYS_EMPTY)
  await project.succeed('export', 'DB', '--output', 'backup.sql')
  project.empty()
  await project.succeed('execute', 'DB', '--file', 'backup.sql')
  expect(contentsOf(project)).toEqual(before)

  stack = await start()
  // The plan's own line grows with the time that the test takes.
  const linesOf = ({ items }) =>
    items.filter(({ costs }) => costs > 100).map(({ itemName, costs }) => [itemName, costs])
  expect([linesOf(await fetchBill(context, {})), linesOf(bill).length]).toEqual([linesOf(bill), 1])
  expect((await getExtension(context, order.id)).config).toEqual(config)
  expect((await fetch(config.LOGS_URL, { headers: { Authorization: config.LOGS_TOKEN } })).status).toBe(200)
})

it(
  "the manual's command mends an export of the third release, which then takes the migrations",
  slow,
  async () => {
    const project = createProject()
    const { cwd } = project
    mkdirSync(join(cwd, 'migrations'))
    for (const file of readdirSync('migrations').slice(0, 13))
      cpSync(join('migrations', file), join(cwd, 'migrations', file))
    await project.succeed('migrations', 'apply', 'DB')
    await project.succeed('export', 'DB', '--output', 'backup.sql')
    project.empty()
    expect((await project.run('execute', 'DB', '--file', 'backup.sql')).stderr).toContain('no such table')

    const [mend] = /^\{ grep .*/m.exec(readFileSync('docs/guides/operations.md', 'utf8'))
    await launch('sh', ['-c', mend], { cwd }).done
    await project.succeed('execute', 'DB', '--file', 'mended.sql')
    cpSync('migrations', join(cwd, 'migrations'), { recursive: true })
    await project.succeed('migrations', 'apply', 'DB')
    expect(contentsOf(project).rows.schema_version[0].version).toBe(readdirSync('migrations').length)
  },
)
