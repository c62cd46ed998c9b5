// `npm start`, and the commands that it suggests, as a newcomer would run them.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, it } from 'vitest'
import { freePorts } from '../../cli/dev/ports.ts'
import { readVars } from '../../cli/settings.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { flyext, launchFlyext, scratchDirectory } from '../support/process.ts'

// A notice is about this month's use, so all the uploads that cause it must fall in one month.
await stayWithinOneMonth()

const state = scratchDirectory()
const settingsFile = join(state, 'vars')
const [port, flyPort] = await freePorts(0, 0)
writeFileSync(settingsFile, '\uFEFF# mine\r\nMY_SETTING=kept')

const words = (line) => [...(Array.isArray(line) ? line : line.split(' ')), '--settings', settingsFile]
const run = (line, options) => flyext(words(line), options)
async function succeed(line, options) {
  const { status, stdout, stderr } = await run(line, options)
  expect([status, stderr]).toEqual([0, ''])
  return stdout
}
const json = async (line) => JSON.parse(await succeed(`${line} --json`))
const eventually = (read) => expect.poll(read, { timeout: 90_000, interval: 200 })

let dev = null
async function start(flags = '') {
  dev = launchFlyext(words(`dev --state ${state} ${flags}`.trim()))
  await eventually(() => dev.stdout + dev.stderr).toContain('Ctrl-C stops everything')
}

it('provisions a first extension, which announces itself and takes data', async () => {
  await start(`--port ${port} --fly-port ${flyPort}`)
  await eventually(() => dev.stdout).toContain(
    'Fly got a webhook: resource.created my-first ready (signature verified)',
  )
  const [, url, Authorization, body] = /curl (\S+) -H 'Authorization: ([^']+)' -d '([^']+)'/.exec(dev.stdout)
  expect(await (await fetch(url, { method: 'POST', headers: { Authorization }, body })).json()).toEqual({
    stored: 1,
  })
  expect(await succeed('logs my-first')).toMatch(/^\S+ hello\n$/)
  expect(dev.stdout).toContain((await succeed('dashboard my-first')).trim())
  expect(readFileSync(settingsFile, 'utf8')).toContain('# mine\r\nMY_SETTING=kept\n')
})

it('reports a Worker that does not build, with the error first', async () => {
  const project = scratchDirectory()
  const config = join(project, 'wrangler.toml')
  for (const entry of ['node_modules', 'migrations']) symlinkSync(resolve(entry), join(project, entry))
  writeFileSync(config, readFileSync('wrangler.toml', 'utf8').replace('src/index.ts', 'broken.ts'))
  writeFileSync(join(project, 'broken.ts'), 'const = 1')
  const { status, stderr } = await flyext(['demo', '--config', config])
  expect([status, stderr]).toEqual([1, expect.stringMatching(/did not start\.\n.*\[ERROR\] .*broken\.ts/s)])
})

it('says so when a port is busy', async () => {
  expect(await run(`dev --state ${state}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`Port ${port} is in use`),
  })
})

it.each(['reference', 'spec'])('manages extensions in the %s dialect', async (dialect) => {
  const flags = `--dialect ${dialect} --org ${dialect}`
  expect(await json(`list ${flags}`)).toEqual([])
  const created = await json(
    `create logs --plan pro -r syd --read-regions mad,ord --option a=true --option b=007 ${flags}`,
  )
  expect(created).toMatchObject({ status: 'ready', primary_region: 'syd', options: { a: true, b: '007' } })
  expect(await json(`update logs --name renamed --read-regions= --no-wait ${flags}`)).toMatchObject({
    plan: 'pro',
    primary_region: 'syd',
    read_regions: [],
  })
  expect(await succeed(`status renamed ${flags}`)).toContain(`LOGS_TOKEN=${created.config.LOGS_TOKEN}`)
  expect(await succeed(`event renamed ${flags}`)).toContain('accepted')
  expect(await succeed(`billing ${flags}`)).toMatch(/renamed +Pro plan/)
  expect(await succeed(`billing --csv ${flags}`)).toMatch(/^date,extension_id/)
  await succeed(`destroy ${created.id} ${flags}`)
  expect(await run(`status renamed ${flags}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no extension named renamed'),
  })
})

it("fails with the provider's own words", async () => {
  expect(await run('create x --plan gold')).toMatchObject({
    status: 1,
    stderr: 'flyext: plan must be one of: free, starter, pro. (HTTP 400)\n',
  })
})

it('creates, lists and revokes tokens, and follows logs until one is revoked', async () => {
  const org = (await succeed('tokens create org -n ci -x 48h')).trim()
  const env = { FLYEXT_TOKEN: org }
  const reader = JSON.parse(
    await succeed(['tokens', 'create', 'exec', '-a', 'my-first', '-C', 'logs read', '--json'], { env }),
  )
  expect(await succeed('tokens list --scope org', { env })).toMatch(/ ci +org +admin@customer.example/)
  expect(await succeed('tokens list -a my-first')).toMatch(/exec token +exec +the token ci/)
  const readonly = (await succeed('tokens create readonly --from-existing', { env })).trim()
  expect((await run(['tokens', 'revoke', reader.id, '-t', readonly])).stderr).toContain(
    'Organization caveat refuses it',
  )

  const { LOGS_URL, LOGS_TOKEN } = (await json('status my-first')).config
  const following = launchFlyext(words('logs --follow'), { env: { LOGS_URL, LOGS_TOKEN: reader.token } })
  await eventually(() => following.stdout).toContain('hello')
  await fetch(LOGS_URL, {
    method: 'POST',
    headers: { Authorization: LOGS_TOKEN },
    body: 'new \u0007line',
  })
  await eventually(() => following.stdout).toContain('new \\x07line')
  await succeed(`tokens revoke ${reader.id}`, { env })
  expect(await following.done).toMatchObject({ status: 1, stderr: expect.stringContaining('revoked') })
})

it('gives the operator their commands', async () => {
  const [{ id }] = await json('admin find my-first')
  expect(await succeed('admin status')).toMatch(/resources ready +1\n/)
  expect(await succeed('admin inspect my-first')).toContain('Became ready')
  expect(await succeed(`admin retry ${id}`)).toBe('Queued.\n')
  expect([await json('admin webhooks'), await json('admin resend --all')]).toEqual([[], { resent: [] }])
  expect((await run('admin status', { env: { ADMIN_TOKEN: 'wrong' } })).status).toBe(1)
})

it('lets the operator suspend, move and correct a resource, and audits that', async () => {
  const { id } = await json('create managed --plan starter --org managed')
  const today = new Date().toISOString().slice(0, 10)
  const statusAndPlan = async () => {
    const { status, plan } = await json('admin inspect managed')
    return `${status} ${plan}`
  }
  await succeed('admin suspend managed Abuse')
  expect(await statusAndPlan()).toBe('suspended starter')
  await succeed('admin resume managed')
  await eventually(statusAndPlan).toBe('ready starter')
  expect(await succeed('admin move managed --to pro --dry-run')).toContain('(+$5.00)')
  await succeed('admin move managed --to pro')
  await eventually(statusAndPlan).toBe('ready pro')
  await succeed(`admin correct managed ${today} ingested 1,200 Missed --id c1`)
  expect((await json('status managed --org managed')).usage.ingested.used).toBe(1200)
  expect([await json('admin held-usage'), await json('admin held-deletions')]).toEqual([[], []])
  const actions = (await json('admin audit'))
    .filter(({ target }) => target === id)
    .map(({ action }) => action)
  expect(actions).toEqual(['usage.correct', 'resource.move-plan', 'resource.resume', 'resource.suspend'])
})

it("prints a customer's notice, and lets the operator credit and delete", async () => {
  expect(dev.stdout).toContain(`${readVars(settingsFile).PUBLIC_URL}/admin`)
  const { config } = await json('create chatty --plan free --org chatty')
  const body = `${'x'.repeat(1023)}\n`.repeat(14 * 1024)
  for (let upload = 0; upload < 6; upload++)
    await fetch(config.LOGS_URL, { method: 'POST', headers: { Authorization: config.LOGS_TOKEN }, body })
  await succeed('admin retry chatty')
  await eventually(() => dev.stdout).toMatch(/gets a notice: Logjam: chatty, .*over 80%/)
  expect(await json('admin notices')).toEqual([])

  const credit = 'admin credit chatty $12.50 Outage --id ticket-1'
  for (const _twice of [1, 2]) expect(await succeed(credit)).toContain('$12.50')
  expect((await json('billing --org chatty')).creditRemaining).toBe(1250)
  expect(await succeed('admin take-back chatty ticket-1')).toContain('$12.50')
  expect(await succeed('admin charge chatty $1,200 Set-up --id fee')).toContain('$1,200.00')
  expect(await succeed('billing --org chatty')).toMatch(/Set-up.*\$1,200\.00/)
  expect(await succeed('admin withdraw-charge chatty fee')).toContain('Withdrew $1,200.00')
  await succeed('admin delete chatty')
  await eventually(() => dev.stdout).toContain('resource.deleted chatty')
})

it.each(['reference', 'spec'])('passes its own conformance check in the %s dialect', async (dialect) => {
  const { findings, left_behind } = await json(
    `check ${readVars(settingsFile).PUBLIC_URL} --strict --dialect ${dialect}`,
  )
  const notPassed = findings.filter(({ result }) => result !== 'pass').map(({ id }) => id)
  expect(notPassed).toEqual(
    dialect === 'spec' ? findings.map(({ id }) => id).filter((id) => id.startsWith('signature.')) : [],
  )
  expect([left_behind, await json('list --org flyext-check')]).toEqual([[], []])
})

it('stops everything at Ctrl-C, and has its data after a restart under a new MASTER_KEY', async () => {
  dev.child.kill('SIGINT')
  expect((await dev.done).status).toBe(0)
  expect(await freePorts(port, flyPort)).toEqual([port, flyPort])
  expect((await run('list')).stderr).toContain('Is it running?')
  writeFileSync(
    settingsFile,
    readFileSync(settingsFile, 'utf8').replace('MASTER_KEY="', `MASTER_KEY="${'new-key-'.repeat(4)} `),
  )
  await start()
  expect(await json('list')).toHaveLength(1)
  expect((await json('admin reseal')).resealed).toBeGreaterThan(1)
  expect(await succeed('logs my-first -q hello')).toContain('hello')
})
