// What keeps customers' data safe when the server, the operator or the customer does something unusual.
import { OperatorFault } from 'fly-extension-provider'
import { DatabaseError } from 'pg'
import { describe, expect, it, onTestFinished } from 'vitest'
import { select } from '../src/admin.ts'
import { backend } from '../src/backend.ts'
import {
  admin,
  as,
  connect,
  context,
  converged,
  create,
  endOverlap,
  env,
  inventory,
  isAlive,
  rotate,
  run,
  succeeds,
  watchStatements,
} from './support.ts'

const firstValue = async (resource, text) => Object.values((await run(resource, text)).rows[0])[0]

describe('a database that is missing', () => {
  async function lose() {
    const resource = await create({ retries: 3 })
    await admin(`DROP DATABASE ${resource.database}`)
    const { status, message, memo } = await backend.converge(resource, context)
    expect([status, message]).toEqual(['error', expect.stringContaining('missing')])
    return { ...resource, status, memo }
  }

  it('fails, then alerts the operator, and is made anew only by a later retry', async () => {
    const failed = await lose()
    await expect(backend.converge(failed, context)).rejects.toBeInstanceOf(OperatorFault)
    expect(await backend.converge({ ...failed, status: 'pending', plan: 'pro' }, context)).toMatchObject({
      status: 'error',
    })

    expect(await admin('SELECT 1 FROM pg_database WHERE datname = $1', failed.database)).toEqual([])

    expect(await backend.converge({ ...failed, status: 'pending', retries: 4 }, context)).toEqual({
      status: 'ready',
      memo: null,
    })
    await run(failed, 'CREATE TABLE anew ()')
  })

  it('recovers by itself once it is back', async () => {
    const failed = await lose()
    await admin(`CREATE DATABASE ${failed.database}`)
    expect(await backend.converge(failed, context)).toEqual({ status: 'ready', memo: null })
  })
})

it.each([
  'REVOKE CONNECT ON DATABASE $db FROM $login',
  'REVOKE CREATE ON DATABASE $db FROM $db',
  'REVOKE TEMPORARY ON DATABASE $db FROM $db',
  'GRANT CONNECT ON DATABASE $db TO PUBLIC',
  'REVOKE $db FROM $login',
  'ALTER ROLE $login NOLOGIN PASSWORD NULL',
  'ALTER ROLE $login RESET ALL',
  'ALTER DATABASE $db ALLOW_CONNECTIONS false',
  'ALTER DATABASE $db CONNECTION LIMIT 0',
  'ALTER DATABASE $db OWNER TO $db',
])('converge repairs: %s', async (damage) => {
  const [resource, neighbour] = [await create(), await create()]
  await admin(damage.replaceAll('$db', resource.database).replaceAll('$login', resource.secrets.user))
  await converged(resource)
  await run(resource, 'CREATE SCHEMA own; CREATE TABLE kept (); CREATE TEMPORARY TABLE scratch ()')
  await expect(run(resource, `ALTER DATABASE ${resource.database} CONNECTION LIMIT -1`)).rejects.toThrow(
    'must be owner',
  )
  await expect(connect(neighbour, resource.database)).rejects.toThrow('permission denied')
})

it("a customer's function never runs as the admin", async () => {
  const resource = await create()
  await run(
    resource,
    `CREATE FUNCTION public.starts_with(name, text) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''hijacked''; END';
     CREATE TABLE bait ()`,
  )
  await admin(`REVOKE TEMPORARY ON DATABASE ${resource.database} FROM ${resource.database}`)
  await converged(resource)
})

it.each([true, false])("a rotation keeps the login's settings, with an overlap: %s", async (hasOverlap) => {
  const old = await create()
  await run(
    old,
    `SET ROLE NONE; ALTER ROLE CURRENT_USER SET statement_timeout = '7s';
     ALTER ROLE CURRENT_USER SET application_name = 'it''s; a=b';
     ALTER ROLE CURRENT_USER IN DATABASE ${old.database} SET search_path = "$user", "My, ""odd"" schema", public`,
  )
  const settings =
    "SELECT ARRAY[current_setting('statement_timeout'), current_setting('application_name'), current_setting('search_path'), current_user]"
  const before = await firstValue(old, settings)
  const rotated = hasOverlap
    ? await rotate(old)
    : await endOverlap({ ...old, ...(await backend.credentials(old, context)) })
  expect([await firstValue(await endOverlap(await rotate(rotated)), settings), before[0]]).toEqual([
    before,
    '7s',
  ])
})

it("the operator's suspension ends every session and keeps the data, until it is lifted", async () => {
  const old = await create()
  await run(old, 'CREATE TABLE kept AS SELECT 1 AS id')
  const resource = await rotate(old)
  const opened = [await connect(old), await connect(resource)]
  const suspended = await rotate({ ...resource, suspension: 'Abuse' })
  await expect.poll(() => Promise.all(opened.map(isAlive))).toEqual([false, false])
  for (const one of [resource, suspended])
    await expect(connect(one)).rejects.toThrow('not permitted to log in')

  await converged({ ...suspended, suspension: undefined })
  for (const one of [resource, suspended]) expect(await firstValue(one, 'SELECT id FROM kept')).toBe(1)
})

describe('a deletion', () => {
  const destroy = (resource) => backend.destroy(resource, context)

  it("rolls back the customer's prepared transactions, even one that has locked its login", async () => {
    const resource = await create()
    await run(resource, "BEGIN; CREATE TABLE held (); PREPARE TRANSACTION 'it''s'")
    await run(
      resource,
      "SET ROLE NONE; BEGIN; ALTER ROLE CURRENT_USER PASSWORD 'mine'; PREPARE TRANSACTION 'login'",
    )
    await destroy(resource)
    expect(await inventory(resource)).toEqual([])
  })

  it("ends the admin's own session, and drops an idle replication slot and a subscription that is the admin's to drop", async () => {
    const resource = await create()
    const superuser = as('postgres', resource.database)
    await run(superuser, "SELECT pg_create_logical_replication_slot('idle', 'pgoutput')")
    await run(superuser, 'CREATE ROLE subscriber SUPERUSER')
    onTestFinished(() => run(as('postgres'), 'DROP ROLE subscriber'))
    await run(
      superuser,
      "SET ROLE subscriber; CREATE SUBSCRIPTION feed CONNECTION 'host=127.0.0.1 port=1' PUBLICATION p WITH (connect = false)",
    )
    await run(superuser, 'ALTER ROLE subscriber NOSUPERUSER; GRANT subscriber TO provider')

    const forgotten = await connect(as('provider', resource.database))
    await destroy(resource)
    expect([await inventory(resource), await isAlive(forgotten)]).toEqual([[], false])
  })

  it('names what only a superuser can end, and goes through afterwards', async () => {
    const resource = await create()
    const superuser = as('postgres', resource.database)
    await run(
      superuser,
      "CREATE SUBSCRIPTION feed CONNECTION 'host=127.0.0.1 port=1' PUBLICATION p WITH (connect = false, slot_name = NONE)",
    )
    await run(superuser, "BEGIN; PREPARE TRANSACTION 'backup'")
    const session = await connect(superuser)
    const [pid] = await select(session, 'SELECT pg_backend_pid()')
    const fault = await destroy(resource).catch((error) => error)
    expect(fault).toBeInstanceOf(OperatorFault)
    expect(fault.message).toContain(
      `the session ${pid} of postgres, the prepared transaction 'backup' of postgres, the subscription feed`,
    )

    for (const text of ["ROLLBACK PREPARED 'backup'", 'DROP SUBSCRIPTION feed']) await run(superuser, text)
    await session.end()
    await destroy(resource)
    expect(await inventory(resource)).toEqual([])
  })
})

describe('on a managed host', () => {
  it('a password is sent as it is if a verifier is refused in the words that Neon uses', async () => {
    const refusal = Object.assign(
      new DatabaseError('Neon only supports being given plaintext passwords', 0, 'error'),
      { code: 'XX000' },
    )
    const watch = watchStatements(
      (statement) => statement.includes('SCRAM-SHA-256') && Promise.reject(refusal),
    )
    const resource = await create()
    watch.mockRestore()
    expect(await succeeds(run(resource, 'SELECT 1'))).toBe(true)
  })

  it('no grant is made to CURRENT_USER, which crashes some Supabase servers', async () => {
    const sent = []
    watchStatements((statement) => sent.push(statement))
    await endOverlap(await rotate(await create()))
    expect(sent.join()).toContain('TO provider')
    expect(sent.join()).not.toMatch(/TO (CURRENT|SESSION)_(USER|ROLE)/i)
  })
})

describe("customers' address", () => {
  const urlWith = async (settings, current?) => {
    const withTls = {
      ...env,
      POSTGRES_URL: 'postgres://provider@admin.example/provider?sslmode=verify-full',
      ...settings,
    }
    const { config, flyAppName } = await backend.credentials(
      { id: 'e', ipAddress: 'fdaa::1d' },
      { env: withTls, current },
    )
    return [config.DATABASE_URL.replace(/.*@|fly_\w+/g, ''), flyAppName]
  }

  it.each([
    [{}, undefined, ['admin.example/?sslmode=require', undefined]],
    [
      { POSTGRES_CUSTOMER_HOST: 'db.example:6432' },
      undefined,
      ['db.example:6432/?sslmode=require', undefined],
    ],
    [{ POSTGRES_FLY_APP: 'our-db' }, undefined, ['[fdaa::1d]:5432/?sslmode=disable', 'our-db']],
    [
      { POSTGRES_FLY_APP: 'our-db', POSTGRES_DNS_ZONE: ' *.db.example. ' },
      undefined,
      ['fdaa-0-0-0-0-0-0-1d.db.example:5432/?sslmode=disable', 'our-db'],
    ],
    [{ POSTGRES_FLY_APP: 'our-db' }, {}, ['admin.example/?sslmode=require', undefined]],
  ])('with %j, for the resource %j', async (settings, current, expected) => {
    expect(await urlWith(settings, current)).toEqual(expected)
  })

  it('needs a Flycast address to be private', () => {
    expect(backend.validate({}, { env: { ...env, POSTGRES_FLY_APP: 'our-db' } })).toContain(
      'ip_address is required',
    )
  })

  it('is reported anew when it changes', async () => {
    const resource = await create()
    const host = `localhost:${new URL(env.POSTGRES_URL).port}`
    const { config } = await backend.converge(resource, { env: { ...env, POSTGRES_CUSTOMER_HOST: host } })
    expect(config.DATABASE_URL).toBe(resource.config.DATABASE_URL.replace('127.0.0.1', 'localhost'))
  })
})
