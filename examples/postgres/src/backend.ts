// Sells a database per resource on one PostgreSQL server.
import type {
  Backend,
  Credentials,
  Outcome,
  Resource,
  StepContext,
  UsageReading,
} from 'fly-extension-provider'
import { OperatorFault } from 'fly-extension-provider'
import type { Client } from 'pg'
import { databaseUrlOf } from './address.ts'
import { asAdmin, type Caller, type Env, hasCode, LOCK_TIMEOUT, TOO_MANY_CONNECTIONS } from './admin.ts'
import { ensureDatabase, hasDatabase, limitConnections, sizeOf } from './database.ts'
import { dropDatabase, rollBackPrepared } from './deletion.ts'
import { handOverContents } from './ownership.ts'
import { plans } from './plans.ts'
import { dropRole, endSessions, ensureLogin, findLogins, lockOut } from './roles.ts'
import { type Login, nameOf, newLogin } from './secrets.ts'

const HOUR = 3600

const MISSING =
  'Its database is missing from the server, and the provider has been alerted. A retry makes a new, empty database, so wait if you need the data.'

/** Kept while a database is missing: how many retries there had been when that was noticed. */
type Memo = { retries: number } | null | undefined

export const backend: Backend<Env> = {
  plans,
  requires: ['POSTGRES_URL', 'POSTGRES_PASSWORD'],
  usageIntervalSeconds: HOUR,
  // A deleted database is locked, as a suspended one is, and can be restored until `destroy` runs.
  keepDeletedDays: 7,

  validate({ ipAddress }, { env, current }): string | undefined {
    if (current?.flyAppName && ipAddress !== current.ipAddress)
      return 'ip_address cannot change: it is part of the config.'
    if (!current && env.POSTGRES_FLY_APP && !ipAddress)
      return 'ip_address is required: this database is reached over Flycast.'
  },

  // Chooses a login, at creation and at each rotation. `converge` then creates the login on the server.
  async credentials({ id, ipAddress }, { env, current }): Promise<Credentials> {
    const name = await nameOf(id)
    const login = newLogin(name)
    // Fly binds a Flycast address to an app only when the resource is created.
    const flyAppName = current ? current.flyAppName : env.POSTGRES_FLY_APP || undefined
    const DATABASE_URL = databaseUrlOf(env, { flyAppName, ipAddress }, login, name)
    // PostgreSQL's errors name logins and databases. Listing both under `secrets` hides them in the log.
    return { config: { DATABASE_URL }, secrets: { ...login, database: name }, flyAppName }
  },

  // Converging inside Fly's POST means that DATABASE_URL works by the time the customer's app gets it.
  reserve: async (resource, context) => void (await converge(resource, context)),

  converge,

  destroy: ({ id }, context) =>
    exclusively(context, id, async (admin, name) => {
      const logins = await findLogins(admin, name)
      // A prepared transaction can hold a lock that the lock-out needs, and so can a session that is about to prepare one.
      for (const user of logins) await endSessions(admin, user)
      await rollBackPrepared(context, admin, name)
      for (const user of logins) await lockOut(admin, name, user)
      await dropDatabase(context, admin, name)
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
  const wanted = [...resource.retiringSecrets, resource.secrets] as Login[]
  const isSuspended = resource.suspension !== undefined

  return exclusively(context, resource.id, async (admin, name): Promise<Outcome> => {
    const existing = await findLogins(admin, name)
    const ended = existing.filter((user) => !wanted.some((login) => login.user === user))
    // Old logins are locked out first, so that nobody with an old password can block the statements below.
    for (const user of isSuspended ? existing : ended) await lockOut(admin, name, user)

    const missing = (await hasDatabase(admin, name)) ? undefined : outcomeIfMissing(resource)
    if (missing) return missing
    await ensureDatabase(admin, name)
    await limitConnections(admin, name, plan.limits.connections)
    const isHandedOver = await unlessBusy(() => handOverContents(context, admin, name))
    for (const login of wanted) await ensureLogin(context, admin, name, login, { canLogIn: !isSuspended })
    const areDropped = await unlessBusy(async () => {
      for (const user of ended) await dropRole(context, admin, name, user)
    })

    const DATABASE_URL = databaseUrlOf(context.env, resource, resource.secrets as Login, name)
    return {
      status: 'ready',
      config: DATABASE_URL === resource.config.DATABASE_URL ? undefined : { DATABASE_URL },
      memo: resource.memo ? null : undefined,
      lookAgainInSeconds: isHandedOver && areDropped ? undefined : 300,
    }
  })
}

/**
 * A new, empty database would hide a loss of data, or a wrong POSTGRES_URL. So once a resource has been ready, it
 * fails, and only a retry after that makes a new database. Returns undefined if one may be made.
 */
function outcomeIfMissing({ readyAt, status, retries, memo }: Resource): Outcome | undefined {
  const noticed = memo as Memo
  const isNew = readyAt === undefined && status !== 'ready'
  if (isNew || (noticed && retries > noticed.retries)) return undefined
  // The first step tells Fly and the customer. The later ones alert the operator, and go on until it is back.
  if (noticed && status === 'error') {
    throw new OperatorFault(
      'A database is missing from the server. Check POSTGRES_URL, or restore it. A retry makes an empty one.',
    )
  }
  return { status: 'error', message: MISSING, memo: { retries }, lookAgainInSeconds: 5 }
}

/** A database that is full or locked can keep the admin out. Returns false if `work` has to wait for that reason. */
async function unlessBusy(work: () => Promise<void>): Promise<boolean> {
  try {
    await work()
    return true
  } catch (error) {
    if (!hasCode(error, TOO_MANY_CONNECTIONS, LOCK_TIMEOUT)) throw error
    return false
  }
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
