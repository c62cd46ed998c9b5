import { dropOtherMemberships, saveAccount } from '../auth/customers/account-sql.ts'
import {
  deleteSession,
  findSessionMemberships,
  findSessionUser,
  insertSession,
} from '../auth/sessions/session-sql.ts'
import { firstRow } from '../db/results.ts'
import type { Statement } from '../db/statement.ts'
import type { Identity } from '../fly/oauth-client.ts'
import { forbidden } from '../lib/http-errors.ts'
import { hashOf, randomHex } from '../lib/secrets.ts'
import { HOUR } from '../lib/time.ts'
import type { Session } from '../model/account.ts'
import type { AppContext } from './context.ts'
import { dropCookie, readCookie, writeCookie } from './cookies.ts'
import { limitAnonymous, limitSession } from './limits.ts'

const COOKIE = 'session'
const MAX_LIFETIME = 12 * HOUR

/** The only way to a session's cookie is through this check, so no form can be left open to CSRF. */
export function sessionCookie(c: AppContext, name: string): string | undefined {
  const isSafe = c.req.method === 'GET' || c.req.method === 'HEAD'
  if (!isSafe && c.req.header('Origin') !== new URL(c.var.runtime.settings.PUBLIC_URL).origin) {
    throw forbidden('This request did not come from the dashboard.', 'cross-site request')
  }
  return readCookie(c, name)
}

async function sessionHash(c: AppContext): Promise<string | undefined> {
  const secret = sessionCookie(c, COOKIE)
  return secret && hashOf(secret)
}

export const hasSessionCookie = (c: AppContext): boolean => Boolean(readCookie(c, COOKIE))

export const readSession = async (c: AppContext): Promise<Session | undefined> =>
  (await readSessionAlongWith(c, undefined))[0]

/** `extra` joins the same round trip. */
export async function readSessionAlongWith<Row>(
  c: AppContext,
  extra: Statement<Row> | undefined,
): Promise<[Session | undefined, Row | undefined]> {
  const hash = await sessionHash(c)
  const { knownCredentials, db } = c.var.runtime
  if (!hash) await limitAnonymous(c)
  else if (knownCredentials.has(hash)) await limitSession(c, hash)
  else await limitAnonymous(c, [hash])
  if (!hash) return [undefined, extra && (await db.first(extra))]

  const now = Date.now()
  const { user, memberships, row } = await db.batch({
    user: firstRow(findSessionUser(hash, now)),
    memberships: findSessionMemberships(hash, now),
    row: firstRow(extra),
  })
  if (user) knownCredentials.set(hash, true)
  else knownCredentials.delete(hash)
  return [user && { user, memberships }, row]
}

/** Replaces what we know of the user with what Fly says now, and the browser's session with a new one. */
export async function startSession(c: AppContext, { user, memberships, expiresAt }: Identity): Promise<void> {
  const secret = randomHex(32)
  const lifetime = Math.min(expiresAt - Date.now(), MAX_LIFETIME)
  const hash = await hashOf(secret)
  const previous = await sessionHash(c)
  await c.var.runtime.db.batch(
    previous ? deleteSession(previous) : undefined,
    insertSession(hash, user.id, Math.min(expiresAt, Date.now() + lifetime)),
    dropOtherMemberships(user.id, memberships),
    ...saveAccount(user, memberships),
  )
  c.var.runtime.knownCredentials.set(hash, true)
  writeCookie(c, COOKIE, secret, lifetime)
}

export async function endSession(c: AppContext): Promise<void> {
  const hash = await sessionHash(c)
  if (hash && !c.var.runtime.knownCredentials.delete(hash)) await limitAnonymous(c)
  if (hash) await c.var.runtime.db.batch(deleteSession(hash))
  dropCookie(c, COOKIE)
}
