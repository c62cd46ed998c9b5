// Connects to the PostgreSQL server as the provider's admin role.
import { OperatorFault } from 'fly-extension-provider'
import { Client, DatabaseError } from 'pg'

export interface Env {
  /** `postgres://ADMIN@HOST:5432/DATABASE?sslmode=verify-full`, with no password. The Worker needs a public address. */
  POSTGRES_URL: string
  /** Kept out of the URL, because the log hides settings whose names contain PASSWORD. */
  POSTGRES_PASSWORD: string
  /** `HOST` or `HOST:PORT`, if customers should connect to another address than the admin does. */
  POSTGRES_CUSTOMER_HOST?: string
  /** The Fly app that runs the server. New extensions then reach it privately, at their Flycast address. */
  POSTGRES_FLY_APP?: string
  /** Set it with POSTGRES_FLY_APP: a zone in which `fdaa-0-1-0-1-0-0-1d` resolves to `fdaa:0:1:0:1::1d`. */
  POSTGRES_DNS_ZONE?: string
}

export interface Caller {
  env: Env
  signal?: AbortSignal
}

export const WRONG_PASSWORD = '28P01'
export const NOT_ALLOWED = '42501'
export const TOO_MANY_CONNECTIONS = '53300'
export const LOCK_TIMEOUT = '55P03'
export const IN_USE = '55006'

export const usesTls = ({ POSTGRES_URL }: Env): boolean =>
  new URL(POSTGRES_URL).searchParams.get('sslmode') !== 'disable'

export const hasCode = (error: unknown, ...codes: string[]): boolean =>
  error instanceof DatabaseError && codes.includes(error.code ?? '')

/** Runs `work` on a new connection, since a Worker cannot keep a connection between requests. */
export async function asAdmin<Result>(
  { env, signal }: Caller,
  work: (admin: Client) => Promise<Result>,
  database?: string,
): Promise<Result> {
  signal?.throwIfAborted()
  const url = new URL(env.POSTGRES_URL)
  const admin = new Client({
    host: url.hostname,
    port: Number(url.port || 5432),
    user: decodeURIComponent(url.username),
    password: env.POSTGRES_PASSWORD,
    database: database ?? decodeURIComponent(url.pathname.slice(1)),
    ssl: usesTls(env),
    // In a customer's database, a function of theirs could otherwise stand in for a built-in one, and run as the admin.
    options: '-c search_path=pg_catalog',
    connectionTimeoutMillis: 5000,
    // Without a timeout, a customer's open transaction could block a step until the step runs out of time.
    lock_timeout: 3000,
  })
  // A lost connection also fails the current query, which reports the error, so this event can be ignored.
  admin.on('error', () => {})
  const hangUp = (): void => void admin.end()
  signal?.addEventListener('abort', hangUp)
  try {
    await connect(admin)
    return await work(admin)
  } finally {
    signal?.removeEventListener('abort', hangUp)
    await admin.end()
  }
}

/** Names the failures that only the operator can mend. */
async function connect(admin: Client): Promise<void> {
  let isInHandshake = false
  admin.connection.once('sslconnect', () => {
    isInHandshake = true
    admin.connection.once('message', () => {
      isInHandshake = false
    })
  })
  try {
    await admin.connect()
  } catch (error) {
    if (hasCode(error, WRONG_PASSWORD)) throw new OperatorFault('PostgreSQL refuses POSTGRES_PASSWORD')
    if (!isInHandshake) throw error
    // A Worker's socket does not say why a handshake failed.
    throw new OperatorFault(
      `The TLS handshake with PostgreSQL failed. A Worker trusts no private CA, so the server needs a current certificate from a public one, for the host in POSTGRES_URL. (${(error as Error).message})`,
    )
  }
}

/** The admin's own role, quoted. Some Supabase servers crash on a GRANT that says CURRENT_USER in its place. */
export const adminRoleOf = async (admin: Client): Promise<string> =>
  (await select(admin, 'SELECT quote_ident(current_user)')).join()

/** Runs a statement that the admin may not be allowed to. Returns whether it was. */
export async function tryToRun(admin: Client, text: string): Promise<boolean> {
  try {
    await admin.query(text)
    return true
  } catch (error) {
    if (!hasCode(error, NOT_ALLOWED)) throw error
    return false
  }
}

/** Runs a query, and returns the first column of each row. */
export async function select<Value = string>(
  admin: Client,
  text: string,
  ...values: unknown[]
): Promise<Value[]> {
  const { rows } = await admin.query<[Value]>({ text, values, rowMode: 'array' })
  return rows.map(([value]) => value)
}
