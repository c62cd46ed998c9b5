// Connects to the PostgreSQL server as the provider's admin role.
import { OperatorFault } from 'fly-extension-provider'
import { Client, DatabaseError } from 'pg'

export interface Env {
  /**
   * `postgres://ADMIN@HOST:5432/DATABASE?sslmode=verify-full`, with no password. Customers get the same host
   * and sslmode.
   */
  POSTGRES_URL: string
  /** Kept out of the URL, because the log hides settings whose names contain PASSWORD. */
  POSTGRES_PASSWORD: string
}

export interface Caller {
  env: Env
  signal?: AbortSignal
}

const WRONG_PASSWORD = '28P01'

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
    ssl: url.searchParams.get('sslmode') !== 'disable',
    connectionTimeoutMillis: 5000,
    // Without a timeout, a customer's open transaction could block a step until the step runs out of time.
    lock_timeout: 3000,
  })
  // A lost connection also fails the current query, which reports the error, so this event can be ignored.
  admin.on('error', () => {})
  const hangUp = (): void => void admin.end()
  signal?.addEventListener('abort', hangUp)
  try {
    await admin.connect()
    return await work(admin)
  } catch (error) {
    throw hasCode(error, WRONG_PASSWORD) ? new OperatorFault('PostgreSQL refuses POSTGRES_PASSWORD') : error
  } finally {
    signal?.removeEventListener('abort', hangUp)
    await admin.end()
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
