// What the tests share: resources that are destroyed after each test, and connections to them.
import { Client } from 'pg'
import { afterEach, expect, inject, vi } from 'vitest'
import { asAdmin, select } from '../src/admin.ts'
import { backend } from '../src/backend.ts'
import { nameOf } from '../src/secrets.ts'

export const env = inject('postgres')
export const context = { env }

const [ordered, sessions] = [[], []]
afterEach(async () => {
  vi.restoreAllMocks()
  await Promise.all(sessions.splice(0).map((session) => session.end()))
  for (const resource of ordered.splice(0)) await backend.destroy(resource, context)
})

export const admin = (text, ...values) => asAdmin(context, (client) => select(client, text, ...values))

export const inventory = async ({ id }) =>
  admin(
    'SELECT datname FROM pg_database WHERE datname = $1 UNION ALL SELECT rolname FROM pg_roles WHERE rolname ^@ $1',
    await nameOf(id),
  )

/** As the customer's app would, or with its login to another database. */
export async function connect({ config }, database?) {
  const url = new URL(config.DATABASE_URL)
  if (database) url.pathname = database
  const session = new Client({ connectionString: url.href }).on('error', () => {})
  sessions.push(session)
  await session.connect()
  return session
}

/** For `connect` and `run`: the stand-in's admin or its superuser, who have the same password. */
export function as(username, database = 'provider') {
  const url = Object.assign(new URL(env.POSTGRES_URL), {
    username,
    password: env.POSTGRES_PASSWORD,
    pathname: database,
  })
  return { config: { DATABASE_URL: url.href } }
}

export async function run(resource, text) {
  const session = await connect(resource)
  return session.query(text).finally(() => session.end())
}

export const succeeds = (promise) =>
  promise.then(
    () => true,
    () => false,
  )

export const isAlive = (session) => succeeds(session.query('SELECT 1'))

export async function order(fields = {}) {
  const spec = { id: crypto.randomUUID(), plan: 'starter', retiringSecrets: [], retries: 0, ...fields }
  const resource = { ...spec, ...(await backend.credentials(spec, context)), database: await nameOf(spec.id) }
  ordered.push(resource)
  return resource
}

export async function converged(resource) {
  expect(await backend.converge(resource, context)).toEqual({ status: 'ready' })
  return { ...resource, readyAt: Date.now() }
}

export const create = async (fields?) => converged(await order(fields))

export const rotate = async (old) =>
  converged({ ...old, ...(await backend.credentials(old, context)), retiringSecrets: [old.secrets] })

export const endOverlap = (resource) => converged({ ...resource, retiringSecrets: [] })

/** Has `observe` see each statement before it is sent. */
export function watchStatements(observe) {
  const { query } = Client.prototype
  return vi.spyOn(Client.prototype, 'query').mockImplementation(async function (...args) {
    await observe(JSON.stringify(args))
    return query.apply(this, args)
  })
}
