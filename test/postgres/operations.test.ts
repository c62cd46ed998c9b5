// The procedures in docs/guides/sell-databases.md, with the real Worker, real servers and PostgreSQL's own programs.
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it, onTestFinished, vi } from 'vitest'
import { callAdmin } from '../../cli/commands/admin/client.ts'
import { freePorts } from '../../cli/dev/ports.ts'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import * as fly from '../../cli/simulator/fly-client.ts'
import { findBinaries } from '../../examples/postgres/stand-in/binaries.ts'
import { startPostgres } from '../../examples/postgres/stand-in/server.ts'
import { launch, scratchDirectory } from '../support/process.ts'
import { exampleWithoutStandIn } from '../support/projects.ts'

const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 200 })
const PATH = `${findBinaries()}:${process.env.PATH}`

async function shell(script, env = {}) {
  const cwd = scratchDirectory()
  // With an empty home, libpq finds no root certificate, as in a new app.
  const { status, stdout, stderr } = await launch('bash', ['-euo', 'pipefail', '-c', script], {
    cwd,
    env: { PATH, HOME: cwd, ...env },
  }).done
  if (status !== 0) throw new Error(stderr)
  return stdout.trim()
}
const psql = (url, query, env) =>
  shell('psql "$URL" -v ON_ERROR_STOP=1 -Atqc "$QUERY"', { URL: url, QUERY: query, ...env })

/** The first shell script under a heading of the manual. */
const documented = (heading) =>
  new RegExp(`# ${heading}\\n.*?\`\`\`sh\\n(.*?)\`\`\``, 's').exec(
    readFileSync('docs/guides/sell-databases.md', 'utf8'),
  )[1]

async function newServer() {
  const { vars, stop } = await startPostgres((await freePorts(0))[0])
  onTestFinished(stop)
  const urlOf = (username, pathname = 'provider') =>
    Object.assign(new URL(vars.POSTGRES_URL), { username, password: vars.POSTGRES_PASSWORD, pathname }).href
  return { vars, urlOf, base: urlOf('provider', '').replace(/\/?\?.*/, '') }
}

async function provider(vars, options) {
  const stack = await startThrowawayStack({ config: exampleWithoutStandIn('postgres'), vars, ...options })
  onTestFinished(stack.stop)
  const { context } = stack
  const inspect = (id) => callAdmin(context, 'GET', `/resources/${id}`)
  return {
    stack,
    context,
    inspect,
    refresh: (id) => callAdmin(context, 'POST', `/resources/${id}/refresh`),
    order: (id) =>
      fly.callProvider(context, { method: 'POST', path: '/extensions', body: fly.orderFor(context, id, id) }),
    async create(id) {
      await this.order(id)
      return (await fly.waitUntilReady(context, id, 100)).config.DATABASE_URL
    },
  }
}

const CONTENTS = `CREATE EXTENSION citext; CREATE SCHEMA app; CREATE TYPE mood AS ENUM ('ok'); CREATE TYPE pair AS (a int); CREATE DOMAIN age AS int;
  CREATE TABLE app.notes (id serial PRIMARY KEY, body citext, other int GENERATED ALWAYS AS IDENTITY); INSERT INTO app.notes (body) VALUES ('kept');
  CREATE VIEW latest AS SELECT max(id) FROM app.notes; CREATE MATERIALIZED VIEW frozen AS SELECT 1; CREATE SEQUENCE tickets;
  CREATE STATISTICS app.related ON id, other FROM app.notes; CREATE FUNCTION twice(int) RETURNS int RETURN $1 * 2; SELECT lo_create(7)`
const USE_AS_OWNER = `ALTER TABLE app.notes ADD IF NOT EXISTS more int; ALTER TYPE mood ADD VALUE IF NOT EXISTS 'fine'; REFRESH MATERIALIZED VIEW frozen;
  CREATE OR REPLACE FUNCTION twice(int) RETURNS int RETURN $1 + $1; CREATE TABLE IF NOT EXISTS fresh (); INSERT INTO app.notes (body) VALUES ('new');
  SELECT nextval('tickets') > 0, lo_get(7) = '', (SELECT body FROM app.notes WHERE id = 1)`

it('a backup of one database is restored, and the customer gets back in while nobody else does', async () => {
  const server = await newServer()
  const running = await provider(server.vars)
  const [url, neighbour] = [await running.create('one'), await running.create('other')]
  await psql(url, CONTENTS)
  const script = `${documented('Backing up one database')}\n${documented('Restoring one database')}`
  await shell(script, { SERVER: server.base, RESOURCE_ID: 'one' })
  await running.refresh('one')
  await eventually(() => psql(url, USE_AS_OWNER)).toBe('t|t|kept')
  await expect(
    psql(Object.assign(new URL(neighbour), { pathname: new URL(url).pathname }).href, 'SELECT 1'),
  ).rejects.toThrow('permission denied')
})

it('a restore by a superuser, who then owns the database, is named to the operator', async () => {
  const server = await newServer()
  const running = await provider(server.vars)
  const name = new URL(await running.create('one')).pathname.slice(1)
  for (const text of [`DROP DATABASE ${name}`, `CREATE DATABASE ${name}`])
    await psql(server.urlOf('postgres'), text)
  await running.refresh('one')
  await eventually(async () => JSON.stringify((await running.inspect('one')).errors)).toContain(
    'OWNER TO provider',
  )
})

it('a wrong server gets no empty databases, and a move to it brings every customer back', async () => {
  const [old, fresh] = [await newServer(), await newServer()]
  const state = scratchDirectory()
  const kept = { state, settingsFile: join(state, 'vars') }
  const before = await startThrowawayStack({
    config: exampleWithoutStandIn('postgres'),
    vars: old.vars,
    ...kept,
  })
  for (const id of ['one', 'two']) {
    await fly.callProvider(before.context, {
      method: 'POST',
      path: '/extensions',
      body: fly.orderFor(before.context, id, id),
    })
    await psql((await fly.waitUntilReady(before.context, id, 100)).config.DATABASE_URL, CONTENTS)
  }
  await before.stop()

  const { context, inspect } = await provider(fresh.vars, kept)
  await callAdmin(context, 'POST', '/refresh', {})
  await eventually(async () => (await callAdmin(context, 'GET', '/status')).failing).toMatchObject([
    { count: 2, error: expect.stringContaining('Check POSTGRES_URL') },
  ])
  expect([
    (await inspect('one')).status,
    await psql(fresh.urlOf('provider'), "SELECT count(*) FROM pg_database WHERE datname ^@ 'fly_'"),
  ]).toEqual(['error', '0'])

  await shell(documented('Moving to another server'), { OLD: old.base, NEW: fresh.base })
  await callAdmin(context, 'POST', '/refresh', {})
  for (const id of ['one', 'two']) {
    await eventually(async () => (await inspect(id)).status).toBe('ready')
    const url = (await fly.getExtension(context, id)).config.DATABASE_URL
    expect(new URL(url).port).toBe(new URL(fresh.base).port)
    await eventually(() => psql(url, USE_AS_OWNER)).toBe('t|t|kept')
  }
})

/** Turns TLS on, with a certificate for localhost from a CA of its own. Returns that CA's file. */
async function serveTls(server) {
  const data = await psql(server.urlOf('postgres'), 'SHOW data_directory')
  const ca = join(scratchDirectory(), 'ca.crt')
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd: dirname(ca), stdio: 'pipe' })
  openssl('req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test-ca -keyout ca.key -out ca.crt')
  openssl(
    'req -x509 -CA ca.crt -CAkey ca.key -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE -keyout server.key -out server.crt',
  )
  await shell(
    'for file in server.key server.crt; do cp "$FROM/$file" "$DATA"; chown --reference="$DATA" "$DATA/$file"; chmod 600 "$DATA/$file"; done',
    { FROM: dirname(ca), DATA: data },
  )
  for (const text of ['ALTER SYSTEM SET ssl = on', 'SELECT pg_reload_conf()'])
    await psql(server.urlOf('postgres'), text)
  return ca
}

it("over TLS, the Worker names a private CA as the cause, and the customer's URL works with libpq and node-postgres", async () => {
  const server = await newServer()
  const ca = await serveTls(server)
  const vars = {
    ...server.vars,
    POSTGRES_URL: server.vars.POSTGRES_URL.replace('127.0.0.1', 'localhost').replace(
      'disable',
      'verify-full',
    ),
  }
  const distrusting = await provider(vars)
  await distrusting.order('one')
  await eventually(async () => JSON.stringify((await distrusting.inspect('one')).errors)).toContain(
    'A Worker trusts no private CA',
  )

  // Locally, this variable stands for the CA being a public one.
  vi.stubEnv('NODE_EXTRA_CA_CERTS', ca)
  onTestFinished(() => vi.unstubAllEnvs())
  const url = await (await provider(vars)).create('two')
  const isEncrypted = 'SET ROLE NONE; SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()'
  expect(await psql(url, isEncrypted)).toBe('t')
  expect(await psql(url.replace('require', `verify-full&sslrootcert=${ca}`), isEncrypted)).toBe('t')
  const app = `const client = new (require('pg').Client)(process.env.URL); client.connect().then(() => client.query(${JSON.stringify(isEncrypted)})).then(([, { rows }]) => console.log(rows[0].ssl)).finally(() => client.end())`
  const inNode = (env) => launch(process.execPath, ['-e', app], { env: { URL: url, ...env } }).done
  expect((await inNode()).stdout.trim()).toBe('true')
  expect((await inNode({ NODE_EXTRA_CA_CERTS: '' })).stderr).toMatch(/unable to verify|self-signed/)
})

it('with no PostgreSQL, says how to install one', () => {
  vi.stubEnv('POSTGRES_BIN', scratchDirectory())
  onTestFinished(() => vi.unstubAllEnvs())
  expect(findBinaries).toThrow('apt install postgresql')
})
