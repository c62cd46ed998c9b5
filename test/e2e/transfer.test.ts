// Import and export through the CLI, against the real Worker and local D1.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { callAdmin } from '../../cli/commands/admin/client.ts'
import { fetchBill } from '../../cli/commands/billing.ts'
import { freePorts } from '../../cli/dev/ports.ts'
import { startStack, startThrowawayStack } from '../../cli/dev/stack.ts'
import { visit } from '../../cli/simulator/browser.ts'
import * as fly from '../../cli/simulator/fly-client.ts'
import { call, findProject } from '../../examples/saas/src/api.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { flyext, scratchDirectory } from '../support/process.ts'

await stayWithinOneMonth()

const eventually = (read) => expect.poll(read, { timeout: 120_000, interval: 200 })
const admin = ({ workerOptions }, ...words) =>
  flyext(['admin', ...words, '--settings', workerOptions.settingsFile])

it("imports 200 of the saas template's projects, and takes one through its life", {
  timeout: 300_000,
}, async () => {
  const stack = await startThrowawayStack({ config: 'examples/saas/wrangler.toml' })
  onTestFinished(stack.stop)
  const { context, simulator } = stack
  const vendor = { env: context.vars }

  const lines = []
  for (let index = 0; index < 200; index++) {
    const [id, org] = [`fly-${index}`, index === 0 ? context.org : `org-${index % 50}`]
    const team = await call(vendor, 'PUT', '/teams', { externalId: org })
    const project = await call(vendor, 'POST', '/projects', {
      externalId: id,
      teamId: team.id,
      name: `shop-${index}`,
      plan: 'starter',
    })
    // The customer has made a key of their own, besides the one in their app.
    await call(vendor, 'POST', `/projects/${project.id}/keys`)
    const key = await call(vendor, 'POST', `/projects/${project.id}/keys`)
    lines.push([id, project.name, org, 'dev-admin', 'Starter', project.url, key.secret, key.id].join(';'))
  }
  const file = join(scratchDirectory(), 'projects.csv')
  const save = (rows) =>
    writeFileSync(
      file,
      [
        '\uFEFFOur projects',
        'ID;Name;Organization ID;User ID;Plan;config.ACME_URL;config.ACME_KEY;secrets.keyId',
        ...rows,
      ].join('\r\n'),
    )

  save([...lines, lines[0], lines[1].replace('fly-1;', 'new;').replace('Starter', 'Gold')])
  const refused = await admin(stack, 'import', file)
  expect(refused.stderr).toMatch(
    /2 bad rows.*\nLine 203: line 3 has the same id\.\nLine 204: plan must be one of: starter, pro\.\n$/,
  )
  save(lines.slice(0, 120))
  expect((await admin(stack, 'import', file, '--dry-run')).stdout).toContain('It would import 120 resources')
  await admin(stack, 'import', file)
  save(lines)
  const imported = await admin(stack, 'import', file)
  expect(imported.stdout).toMatch(/^Imported 80 resources\.\nAlready known, and left as they are: 120\./)
  expect(refused.stderr + imported.stdout + imported.stderr).not.toContain('acme_')

  await eventually(async () => (await callAdmin(context, 'GET', '/jobs')).items[0]).toMatchObject({
    state: 'finished',
    done: 200,
  })
  expect([simulator.webhooks, (await findProject(vendor, 'fly-0')).keyIds.length]).toEqual([[], 2])
  const { config } = await fly.getExtension(context, 'fly-0')
  const sendEvent = async () =>
    (
      await fetch(config.ACME_URL, {
        method: 'POST',
        headers: { Authorization: `Bearer ${config.ACME_KEY}` },
      })
    ).status
  expect(await sendEvent()).toBe(200)

  const { page } = await visit(context, '/extensions/fly-0/sso', 'admin')
  expect(page.headers.get('Location')).toContain(new URL('/login/', context.vars.ACME_API_URL).href)
  await fly.callProvider(context, { method: 'PATCH', path: '/extensions/fly-0', body: { plan: 'pro' } })
  await fly.waitUntilReady(context, 'fly-0', 100)
  expect((await findProject(vendor, 'fly-0')).plan).toBe('pro')
  await eventually(async () => (await fetchBill(context)).items.map(({ itemName }) => itemName)).toEqual(
    expect.arrayContaining(['Starter plan', 'Pro plan', 'Events']),
  )
  await fly.callProvider(context, { method: 'DELETE', path: '/extensions/fly-0' })
  // The template keeps a deleted project, suspended, until it is purged.
  await eventually(sendEvent).toBe(402)
  await callAdmin(context, 'POST', '/resources/fly-0/purge', {})
  await eventually(sendEvent).toBe(401)
})

it('the restore procedure brings back a resource that was made after the restore point', {
  timeout: 300_000,
}, async () => {
  const state = scratchDirectory()
  const [port, flyPort] = await freePorts(0, 0)
  const options = {
    config: 'wrangler.toml',
    dialect: 'reference',
    port,
    flyPort,
    state,
    settingsFile: join(state, 'vars'),
  }
  async function whileRunning(work) {
    const stack = await startStack(options)
    return work(stack).finally(stack.stop)
  }
  async function create({ context }, id) {
    await fly.callProvider(context, {
      method: 'POST',
      path: '/extensions',
      body: fly.orderFor(context, id, id),
    })
    return (await fly.waitUntilReady(context, id, 100)).config
  }
  const [database, restorePoint, file] = [
    join(state, 'v3/d1'),
    join(state, 'restore-point'),
    join(state, 'resources.jsonl'),
  ]

  await whileRunning((stack) => create(stack, 'earlier'))
  cpSync(database, restorePoint, { recursive: true })
  const { LOGS_URL, LOGS_TOKEN } = await whileRunning(async (stack) => {
    const config = await create(stack, 'later')
    await fetch(config.LOGS_URL, {
      method: 'POST',
      headers: { Authorization: config.LOGS_TOKEN },
      body: 'before the restore',
    })
    expect((await admin(stack, 'export', file)).stdout).toContain('Exported 2 resources')
    return config
  })
  expect(readFileSync(file, 'utf8')).not.toContain('fm2_')
  rmSync(database, { recursive: true })
  cpSync(restorePoint, database, { recursive: true })

  await whileRunning(async (stack) => {
    const search = () => fetch(LOGS_URL, { headers: { Authorization: LOGS_TOKEN } })
    expect((await search()).status).toBe(401)
    expect((await admin(stack, 'import', file)).stdout).toMatch(/^Imported 1 resource\.\nAlready known/)
    expect(await (await search()).text()).toContain('before the restore')
  })
})
