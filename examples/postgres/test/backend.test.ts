import { OperatorFault } from 'fly-extension-provider'
import { backendContract } from 'fly-extension-provider/testing'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { asAdmin, select } from '../src/admin.ts'
import { backend } from '../src/backend.ts'
import { plans } from '../src/plans.ts'
import {
  admin,
  connect,
  context,
  converged,
  create,
  endOverlap,
  env,
  inventory,
  isAlive,
  order,
  rotate,
  run,
  succeeds,
  watchStatements,
} from './support.ts'

const LIMIT = plans.starter.limits.connections

async function connectMany(resource, count) {
  const opened = []
  while (opened.length < count) opened.push(await connect(resource))
  return opened
}

describe('the contract', () => {
  const options = {
    env,
    inventory,
    use: (resource) => run(resource, 'CREATE TABLE used AS SELECT 1'),
    works: (config) => succeeds(run({ config }, 'SELECT 1')),
    // The server is never pending, so there is nothing to wait for between steps.
    wait() {},
  }
  for (const { name, run } of backendContract(backend, options)) it(name, run)
})

describe('the admin', () => {
  it('is no superuser in these tests', async () => {
    expect(await admin('SELECT rolsuper FROM pg_roles WHERE rolname = current_user')).toEqual([false])
  })

  it("has a wrong password reported as the operator's fault", async () => {
    const wrong = { env: { ...env, POSTGRES_PASSWORD: 'wrong' } }
    await expect(backend.converge(await order(), wrong)).rejects.toBeInstanceOf(OperatorFault)
  })

  it('insists on TLS unless the URL disables it', async () => {
    const unsaid = { env: { ...env, POSTGRES_URL: env.POSTGRES_URL.replace(/\?.*/, '') } }
    await expect(backend.converge(await order(), unsaid)).rejects.toThrow('does not support SSL')
  })

  it("sends the server neither a password nor Fly's id", async () => {
    const sent = []
    watchStatements((statement) => sent.push(statement))
    const resource = await create({ id: `'"; DROP ROLE hostile; --` })
    expect(sent.join()).toContain('CREATE ROLE')
    expect(sent.join()).not.toMatch(new RegExp(`hostile|${resource.secrets.password}`))
  })

  it('stops when its step is aborted', async () => {
    const abort = new AbortController()
    const sleeping = asAdmin({ env, signal: abort.signal }, (client) => {
      setTimeout(() => abort.abort(), 50)
      return client.query('SELECT pg_sleep(30)')
    })
    await expect(sleeping).rejects.toThrow('Connection terminated')
  })
})

describe('isolation', () => {
  it('a login enters no database but its own', async () => {
    const [one, other] = [await create(), await create()]
    const databases = await admin('SELECT datname FROM pg_database WHERE datname != $1', one.database)
    expect(databases).toEqual(expect.arrayContaining([other.database, 'provider', 'postgres', 'template1']))
    for (const database of databases) {
      await expect(connect(one, database)).rejects.toThrow(/permission denied|not currently accepting/)
    }
  })

  it('a database is closed at each point where its creation can stop, and is then finished', async () => {
    const neighbour = await create()
    for (let allowed = 0, isDone = false; !isDone; allowed++) {
      const resource = await order()
      let sent = 0
      const watch = watchStatements(() => sent++ === allowed && Promise.reject(new Error('cut short')))
      isDone = await succeeds(backend.converge(resource, context))
      watch.mockRestore()
      await expect(connect(neighbour, resource.database)).rejects.toThrow(
        /does not exist|not currently accepting|permission denied/,
      )
      await run(await converged(resource), 'CREATE TABLE finished ()')
    }
  })

  it('a customer can neither let another in, nor gain any power', async () => {
    const [one, other] = [await create(), await create()]
    for (const role of [one.database, 'NONE']) {
      const attempt = (text) => run(one, `SET ROLE ${role}; ${text}`)
      // With no right to grant, this only warns.
      await attempt(`GRANT CONNECT ON DATABASE ${one.database} TO PUBLIC, ${other.secrets.user}`)
      for (const text of [
        `GRANT ${one.database} TO ${other.secrets.user}`,
        `GRANT ${one.secrets.user} TO ${other.secrets.user}`,
        `SET ROLE ${other.database}`,
        'SET ROLE provider',
        `ALTER ROLE ${one.database} LOGIN`,
        `ALTER ROLE ${one.secrets.user} CREATEDB`,
        `ALTER DATABASE ${one.database} CONNECTION LIMIT -1`,
        'CREATE ROLE another LOGIN',
      ]) {
        await expect(attempt(text), text).rejects.toMatchObject({ code: '42501' })
      }
    }
    await expect(connect(other, one.database)).rejects.toThrow('permission denied')
  })

  it('nothing is made on a server that has a database open to all', async () => {
    const resource = await order()
    await admin('CREATE DATABASE unguarded')
    try {
      await expect(backend.converge(resource, context)).rejects.toThrow(
        'REVOKE ALL ON DATABASE unguarded FROM PUBLIC',
      )
      expect(await inventory(resource)).toEqual([])
    } finally {
      await admin('DROP DATABASE unguarded')
    }
  })
})

describe('the connection limit', () => {
  it('counts the old and the new login together', async () => {
    const old = await create()
    await connectMany(old, LIMIT - 1)
    const rotated = await rotate(old)
    await connect(rotated)
    for (const resource of [old, rotated])
      await expect(connect(resource)).rejects.toThrow('too many connections')
  })

  it('follows the plan, and a downgrade ends the newest sessions', async () => {
    const resource = await converged({ ...(await create()), plan: 'pro' })
    const opened = await connectMany(resource, LIMIT + 2)
    await converged({ ...resource, plan: 'starter' })
    await expect.poll(() => Promise.all(opened.map(isAlive))).toEqual(opened.map((_, index) => index < LIMIT))
    await expect(connect(resource)).rejects.toThrow('too many connections')
  })
})

describe('rotation', () => {
  it("keeps the old login's tables usable, during the overlap and after it", async () => {
    const old = await create()
    const session = await connect(old)
    // A pooler does this between clients.
    await session.query('DISCARD ALL')
    await session.query('CREATE TABLE notes (id serial); INSERT INTO notes DEFAULT VALUES')
    await expect(run(old, 'SET ROLE NONE; CREATE TABLE private ()')).rejects.toMatchObject({ code: '42501' })
    const rotated = await rotate(old)
    await run(rotated, 'ALTER TABLE notes ADD body text; INSERT INTO notes DEFAULT VALUES')
    expect(await select(session, 'SELECT id FROM notes')).toEqual([1, 2])
    await endOverlap(rotated)
    expect((await run(rotated, 'INSERT INTO notes DEFAULT VALUES RETURNING id')).rows).toEqual([{ id: 3 }])
    expect(await inventory(old)).not.toContain(old.secrets.user)
  })

  it("ends the old login's sessions with the overlap, even one that is changing its password", async () => {
    const old = await create()
    const rotated = await rotate(old)
    const opened = [await connect(old), await connect(old), await connect(rotated)]
    await opened[0].query("BEGIN; SET ROLE NONE; ALTER ROLE CURRENT_USER PASSWORD 'mine'")
    await endOverlap(rotated)
    await expect.poll(() => Promise.all(opened.map(isAlive))).toEqual([false, false, true])
  })

  it('ends a session of the old login that has stalled its own start', async () => {
    const old = await create()
    const rotated = await rotate(old)
    const DATABASE_URL = `${old.config.DATABASE_URL}&options=-c post_auth_delay=3`
    const stalled = succeeds(run({ config: { DATABASE_URL } }, 'SELECT 1'))
    await scheduler.wait(1000)
    await endOverlap(rotated)
    expect(await stalled).toBe(false)
  })

  it('hands on what a login came to own itself, once a full database has room', async () => {
    const old = await create()
    const { user } = old.secrets
    await run(
      old,
      `GRANT CREATE ON SCHEMA public TO ${user}; SET ROLE NONE; CREATE TABLE own AS SELECT 1 AS id`,
    )
    const rotated = { ...(await rotate(old)), retiringSecrets: [] }
    const [session, ...others] = await connectMany(rotated, LIMIT)
    expect(await backend.converge(rotated, context)).toEqual({ status: 'ready', lookAgainInSeconds: 300 })
    await expect(connect(old)).rejects.toThrow('not permitted to log in')

    await Promise.all(others.map((other) => other.end()))
    await converged(rotated)
    expect(await select(session, 'SELECT id FROM own')).toEqual([1])
    expect(await inventory(old)).not.toContain(user)
  })
})

it("usage is today's size, which grows with the data", async () => {
  vi.setSystemTime('2030-01-31T23:59:59Z')
  onTestFinished(() => vi.useRealTimers())
  const resource = await create()
  const [before] = await backend.usage(resource, context)
  await run(resource, "CREATE TABLE big AS SELECT repeat('x', 1000) FROM generate_series(1, 5000)")
  const [after] = await backend.usage(resource, context)
  expect(after).toMatchObject({ day: '2030-01-31', meter: 'storage' })
  expect(after.total - before.total).toBeGreaterThan(5_000_000)
  await backend.destroy(resource, context)
  expect(await backend.usage(resource, context)).toEqual([])
})

describe('deletion leaves no database or role', () => {
  it('with sessions open under both logins', async () => {
    const old = await create()
    const rotated = await rotate(old)
    const opened = [await connect(old), await connect(rotated)]
    await opened[0].query(`BEGIN; CREATE TABLE held (); GRANT CONNECT ON DATABASE ${old.database} TO PUBLIC`)
    await backend.destroy(rotated, context)
    expect(await inventory(old)).toEqual([])
    expect(await Promise.all(opened.map(isAlive))).toEqual([false, false])
  })

  it('when another customer has granted its roles something', async () => {
    const [leaving, other] = [await create(), await create()]
    const roles = `${leaving.database}, ${leaving.secrets.user}`
    await run(
      other,
      `CREATE TABLE bait AS SELECT 1 AS id; GRANT SELECT ON bait TO ${roles};
       CREATE POLICY bait ON bait TO ${roles} USING (true);
       ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO ${roles}`,
    )
    await backend.destroy(leaving, context)
    expect(await inventory(leaving)).toEqual([])
    expect((await run(other, 'SELECT id FROM bait')).rows).toEqual([{ id: 1 }])
  })
})
