// Sells a database per resource on one PostgreSQL server.
import type {
  Backend,
  Credentials,
  Outcome,
  Resource,
  StepContext,
  UsageReading,
} from 'fly-extension-provider'
import type { Client } from 'pg'
import { asAdmin, type Caller, type Env, hasCode } from './admin.ts'
import { dropDatabase, ensureDatabase, limitConnections, sizeOf } from './database.ts'
import { plans } from './plans.ts'
import { createLogin, dropRole, findLogins, lockOut } from './roles.ts'
import { type Login, nameOf, newLogin } from './secrets.ts'

const HOUR = 3600
const TOO_MANY_CONNECTIONS = '53300'
const LOCK_TIMEOUT = '55P03'

export const backend: Backend<Env> = {
  plans,
  requires: ['POSTGRES_URL', 'POSTGRES_PASSWORD'],
  usageIntervalSeconds: HOUR,

  // Chooses a login, at creation and at each rotation. `converge` then creates the login on the server.
  async credentials({ id }, { env }): Promise<Credentials> {
    const name = await nameOf(id)
    const login = newLogin(name)
    const { host, searchParams } = new URL(env.POSTGRES_URL)
    const query = new URLSearchParams({ sslmode: searchParams.get('sslmode') ?? 'require' })
    const DATABASE_URL = `postgres://${login.user}:${login.password}@${host}/${name}?${query}`
    // PostgreSQL's errors name logins and databases. Listing both under `secrets` hides them in the log.
    return { config: { DATABASE_URL }, secrets: { ...login, database: name } }
  },

  // Converging inside Fly's POST means that DATABASE_URL works by the time the customer's app gets it.
  reserve: async (resource, context) => void (await converge(resource, context)),

  converge,

  destroy: ({ id }, context) =>
    exclusively(context, id, async (admin, name) => {
      const logins = await findLogins(admin, name)
      for (const user of logins) await lockOut(admin, name, user)
      await dropDatabase(admin, name)
      for (const role of [...logins, name]) await dropRole(context, admin, name, role)
    }),

  // The provider keeps each day's highest reading.
  async usage({ id }, context): Promise<UsageReading[]> {
    const name = await nameOf(id)
    const total = await asAdmin(context, (admin) => sizeOf(admin, name))
    return total === undefined
      ? []
      : [{ day: new Date().toISOString().slice(0, 10), meter: 'storage', total }]
  },
}

function converge(resource: Resource, context: StepContext<Env>): Promise<Outcome> {
  const plan = plans[resource.plan]
  if (!plan) throw new Error(`there is no plan named ${resource.plan}`)
  const wanted = [resource.secrets, ...resource.retiringSecrets] as Login[]

  return exclusively(context, resource.id, async (admin, name): Promise<Outcome> => {
    const existing = await findLogins(admin, name)
    const ended = existing.filter((user) => !wanted.some((login) => login.user === user))
    // Old logins are locked out first, so that nobody with an old password can block the statements below.
    for (const user of ended) await lockOut(admin, name, user)
    await ensureDatabase(context, admin, name)
    await limitConnections(admin, name, plan.limits.connections)
    for (const login of wanted) if (!existing.includes(login.user)) await createLogin(admin, name, login)
    try {
      for (const user of ended) await dropRole(context, admin, name, user)
      return { status: 'ready' }
    } catch (error) {
      if (!hasCode(error, TOO_MANY_CONNECTIONS, LOCK_TIMEOUT)) throw error
      // A busy database can keep the admin out. The old login is already locked out, so dropping it can wait.
      return { status: 'ready', lookAgainInSeconds: 300 }
    }
  })
}

/**
 * Runs `work` under an advisory lock on the resource, because a step that was cut short may still have a
 * statement running. The lock is released when its session ends.
 */
async function exclusively<Result>(
  caller: Caller,
  resourceId: string,
  work: (admin: Client, name: string) => Promise<Result>,
): Promise<Result> {
  const name = await nameOf(resourceId)
  return asAdmin(caller, async (admin) => {
    await admin.query('SELECT pg_advisory_lock(hashtextextended($1, 0))', [name])
    return work(admin, name)
  })
}
