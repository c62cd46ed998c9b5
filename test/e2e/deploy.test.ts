// The real wrangler, against a mock of Cloudflare's API on loopback.
import { cpSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { describe, expect, it } from 'vitest'
import { mintOrgToken } from '../../src/testing/machines/gate.ts'
import { flyext, flyextOnTerminal, listen, scratchDirectory } from '../support/process.ts'
import { cloudflareApi } from './cloudflare-api.ts'

const ANSWERS = {
  PUBLIC_URL: 'https://logs.example/flyio/',
  FLY_PROVIDER_NAME: 'logjam',
  FLY_OAUTH_CLIENT_ID: 'client',
  FLY_SHARED_SECRET: 'shared-$HOME"',
  FLY_WEBHOOK_SECRET: 'webhook-from-fly',
  FLY_OAUTH_CLIENT_SECRET: 'oauth-from-fly',
}

async function newAccount() {
  const cwd = scratchDirectory()
  for (const entry of ['wrangler.toml', 'tsconfig.json', 'src', 'migrations'])
    cpSync(entry, join(cwd, entry), { recursive: true })
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'))
  const { app, account } = cloudflareApi()
  const cloudflare = {
    CLOUDFLARE_API_BASE_URL: await listen(app),
    CLOUDFLARE_API_TOKEN: 'mock',
    CLOUDFLARE_ACCOUNT_ID: 'account',
  }
  const base = { ...cloudflare, XDG_CONFIG_HOME: cwd, WRANGLER_CACHE_DIR: cwd }
  const deploy = (env, ...flags) => flyext(['deploy', ...flags], { cwd, env: { ...base, ...env } })
  const deployOnTerminal = (answers, env) =>
    flyextOnTerminal(['deploy'], { cwd, env: { ...base, ...env } }, answers)
  return { cwd, account, deploy, deployOnTerminal, saved: join(cwd, '.secrets.fly-extension-provider.json') }
}

describe('on a new account', async () => {
  const { account, deploy, deployOnTerminal, saved } = await newAccount()
  const savedSecrets = () => JSON.parse(readFileSync(saved, 'utf8'))

  it('a dry run shows the steps, builds a bundle within 575 KiB, and changes nothing', async () => {
    const { status, stdout, stderr } = await deploy({}, '--dry-run')
    expect(stdout).toMatch(/d1 create.*dead-letters.*migrations apply.*wrangler deploy/s)
    expect(Number(/Total Upload: ([\d.]+) KiB/.exec(stdout)[1])).toBeLessThanOrEqual(575)
    expect([status, stderr, account.changes]).toEqual([0, '', []])
  })

  it.each([
    [{ PUBLIC_URL: 'https://localhost:8787' }, 'PUBLIC_URL is a loopback URL'],
    [{ PUBLIC_URL: 'logs.example' }, 'PUBLIC_URL must be an https URL'],
    [{ MASTER_KEY: `dev-only-${'0'.repeat(48)}` }, 'MASTER_KEY is a development value'],
    [{ FLY_API_TOKEN: await mintOrgToken() }, 'FLY_API_TOKEN is a development value'],
    [{ PUBLIC_URL: '' }, 'PUBLIC_URL is needed'],
  ])('bad setting %# is refused before anything is created', async (env, reason) => {
    const run = await deploy({ ...ANSWERS, ...env }, '--secret', 'FLY_API_TOKEN')
    expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining(reason) })
    expect(account.changes).toEqual([])
  })

  it('a deploy that fails half way is finished by the next, with the same keys', {
    timeout: 240_000,
  }, async () => {
    account.failing = /^PUT .*scripts/
    expect((await deploy(ANSWERS, '--location', 'weur', '--jurisdiction', 'eu')).status).toBe(1)
    expect(account.databases).toMatchObject([{ primary_location_hint: 'weur', jurisdiction: 'eu' }])
    const generated = savedSecrets()
    account.failing = undefined
    const { status, stdout, stderr } = await deploy(ANSWERS)
    expect(status, stdout + stderr).toBe(0)
    expect(account.changes).toEqual([
      'database',
      'queue',
      'queue',
      'queue',
      ...readdirSync('migrations').map(() => 'migration'),
      'code',
    ])
    const { FLY_SHARED_SECRET, FLY_WEBHOOK_SECRET, FLY_OAUTH_CLIENT_SECRET } = ANSWERS
    expect(account.secrets).toEqual({
      ...generated,
      FLY_SHARED_SECRET,
      FLY_WEBHOOK_SECRET,
      FLY_OAUTH_CLIENT_SECRET,
    })
    expect(account.bindings).toContainEqual({
      name: 'DB',
      type: 'd1',
      database_id: account.databases[0].uuid,
    })
    expect(account.bindings).toContainEqual({
      name: 'PUBLIC_URL',
      type: 'plain_text',
      text: ANSWERS.PUBLIC_URL,
    })
    expect(stdout).toMatch(
      /Base URL +https:\/\/logs.example\/flyio\n +OAuth redirect URL +https:\/\/logs.example\/flyio\/callback\n$/,
    )
    expect(Object.values(account.secrets).filter((secret) => (stdout + stderr).includes(secret))).toEqual([])
    expect(statSync(saved).mode & 0o077).toBe(0)
  })

  it('running it again asks nothing and changes only the code', async () => {
    const { secrets } = account
    rmSync(saved)
    account.changes = []
    const { status, stdout, stderr } = await deploy()
    expect(status, stdout + stderr).toBe(0)
    expect([account.changes, account.secrets]).toEqual([['code'], secrets])
  })

  it('lists a changed price with its resources, asks on a terminal, and goes on without one', {
    timeout: 240_000,
  }, async () => {
    const terms = JSON.stringify({
      version: 1,
      label: 'Pro',
      monthlyCents: 1800,
      overage: 'bill',
      meters: {},
    })
    account.sqlite.exec(`INSERT INTO prices VALUES ('pro', 0, '${terms}');
      INSERT INTO resources (id, organization_id, user_id, created_at, name, plan, read_regions) VALUES ('p', 'o', 'u', 0, 'n', 'pro', '[]')`)
    account.changes = []
    const declined = await deployOnTerminal({ 'Deploy these prices': 'n' })
    expect([declined, account.changes]).toEqual([expect.stringContaining('Nothing was deployed'), []])

    const { status, stdout } = await deploy()
    expect(stdout).toMatch(/pro \(1 resource\), from .*\n {2}monthlyCents: \$18.00 -> \$20.00/)
    expect([status, account.changes]).toEqual([0, ['code']])
    account.sqlite.exec('DELETE FROM prices')
  })

  it('generates and saves a BACKEND_TOKEN when one is first wanted, and asks for nothing', async () => {
    const { secrets } = account
    const { status, stdout, stderr } = await deploy({}, '--secret', 'BACKEND_TOKEN')
    expect(status, stdout + stderr).toBe(0)
    expect(savedSecrets()).toEqual({ BACKEND_TOKEN: expect.stringMatching(/^[0-9a-f]{64}$/) })
    expect(account.secrets).toEqual({ ...secrets, ...savedSecrets() })
  })

  it('never makes a new MASTER_KEY for data that is sealed under an old one', async () => {
    account.changes = []
    account.failing = /secrets$/
    expect((await deploy(ANSWERS)).stderr).toContain('"wrangler secret list" failed')
    Object.assign(account, { failing: undefined, secrets: undefined })
    account.sqlite.exec(`INSERT INTO resources (id, organization_id, user_id, created_at, name, plan, read_regions, sealed_secrets)
      VALUES ('e', 'o', 'u', 0, 'n', 'free', '[]', 'v1.sealed')`)
    expect((await deploy(ANSWERS)).stderr).toContain('The database holds sealed data')
    expect(account.changes).toEqual([])
  })
})

describe('beside production', { timeout: 300_000 }, async () => {
  const { cwd, account, deploy, deployOnTerminal } = await newAccount()
  const config = join(cwd, 'wrangler.toml')
  const STAGING = { ...ANSWERS, PUBLIC_URL: 'https://staging.example' }

  it('with several accounts, lists them or asks which', async () => {
    account.accounts.push({ id: 'personal', name: 'Personal' })
    const { stderr } = await deploy({ ...ANSWERS, CLOUDFLARE_ACCOUNT_ID: '' })
    expect([stderr, account.changes]).toEqual([
      expect.stringMatching(/Set CLOUDFLARE_ACCOUNT_ID.*account +Vendor.*personal +Personal/s),
      [],
    ])
    const shown = await deployOnTerminal(
      { 'Which Cloudflare account': '\r', 'continue?': 'y' },
      {
        ...ANSWERS,
        CLOUDFLARE_ACCOUNT_ID: '',
      },
    )
    expect(shown).toContain('Send these to Fly')
  })

  it('a copy of the wrangler file with only another name is refused', async () => {
    account.changes = []
    writeFileSync(join(cwd, 'copy.toml'), readFileSync(config, 'utf8').replace(/^name = .*/, 'name = "copy"'))
    const { stderr } = await deploy(STAGING, '--config', 'copy.toml')
    expect([stderr, account.changes]).toEqual([
      expect.stringContaining('belongs to the Worker fly-extension-provider, and not to copy'),
      [],
    ])
  })

  it('a new environment gets its own database, queues, rate limits and secrets file', async () => {
    const [before, production] = [readFileSync(config, 'utf8'), account.bindings]
    expect((await deploy({}, '--env', 'staging', '--dry-run')).stdout).toMatch(
      /\[env\.staging\].*The bundle builds/s,
    )
    expect(readFileSync(config, 'utf8')).toBe(before)

    const { status, stdout, stderr } = await deploy({ ...STAGING, CLOUDFLARE_ENV: 'staging' })
    expect(status, stdout + stderr).toBe(0)
    expect([account.worker, readFileSync(config, 'utf8').startsWith(before)]).toEqual([
      'fly-extension-provider-staging',
      true,
    ])
    const owned = (bindings) =>
      bindings.flatMap((binding) => binding.database_id ?? binding.queue_name ?? binding.namespace_id ?? [])
    expect(new Set([...owned(production), ...owned(account.bindings)]).size).toBe(10)
    expect(account.queues.at(-1).queue_name).toBe('fly-extension-provider-staging-dead-letters')
    expect(account.bindings).toContainEqual({
      name: 'PUBLIC_URL',
      type: 'plain_text',
      text: STAGING.PUBLIC_URL,
    })
    const keyOf = (worker) =>
      JSON.parse(readFileSync(join(cwd, `.secrets.${worker}.json`), 'utf8')).MASTER_KEY
    expect(account.secrets.MASTER_KEY).toBe(keyOf('fly-extension-provider-staging'))
    expect(account.secrets.MASTER_KEY).not.toBe(keyOf('fly-extension-provider'))
    expect((await flyext(['price', '--env', 'staging'], { cwd })).stdout).toContain('starter: Starter')
  })

  it("an environment that shares production's database is refused", async () => {
    writeFileSync(
      config,
      readFileSync(config, 'utf8').replace(
        'database_name = "fly-extension-provider-staging"',
        'database_name = "fly-extension-provider"',
      ),
    )
    expect((await deploy({}, '-e', 'staging')).stderr).toContain(
      'env.staging shares the database fly-extension-provider with the top level',
    )
  })
})
