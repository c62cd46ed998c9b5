// The provider's own sessions on the server.
import { OperatorFault } from 'fly-extension-provider'
import { Client, DatabaseError } from 'pg'

export interface Env {
  /** With no password: `postgres://ADMIN@HOST:5432/DATABASE?sslmode=verify-full`. Customers get its host and sslmode. */
  POSTGRES_URL: string
  /** Apart from the URL, so that the log hides it. */
  POSTGRES_PASSWORD: string
}

export interface Caller {
  env: Env
  signal?: AbortSignal
}

const WRONG_PASSWORD = '28P01'

export const hasCode = (error: unknown, ...codes: string[]): boolean =>
  error instanceof DatabaseError && codes.includes(error.code ?? '')

/** A Worker cannot keep a connection between requests, so each piece of work has its own. */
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
    // A customer's open transaction must not hold up a step for all of its time.
    lock_timeout: 3000,
  })
  // A lost connection also fails the query at hand, which is where it is reported.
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

/** The first column of each row. */
export async function select<Value = string>(
  admin: Client,
  text: string,
  ...values: unknown[]
): Promise<Value[]> {
  const { rows } = await admin.query<[Value]>({ text, values, rowMode: 'array' })
  return rows.map(([value]) => value)
}
