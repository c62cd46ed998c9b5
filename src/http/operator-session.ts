// The operator's session. It is stored under a hash of its cookie and the token that began it, so it cannot be
// found once that token has left ADMIN_TOKEN or SUPPORT_TOKEN, nor by a customer's cookie.

import { deleteSession, findAnySession, insertSession } from '../auth/sessions/session-sql.ts'
import { hashOf, isBearerOf, randomHex } from '../lib/secrets.ts'
import { HOUR } from '../lib/time.ts'
import type { Settings } from '../model/settings.ts'
import { fingerprintOf, operatorOf, supportOperator } from '../operator/audit.ts'
import type { AppContext } from './context.ts'
import { dropCookie, writeCookie } from './cookies.ts'
import { limitAnonymous } from './limits.ts'
import { sessionCookie } from './session.ts'

const COOKIE = 'operator'
const LIFETIME = HOUR

const keyOf = async (secret: string, token: string): Promise<string> =>
  `operator:${await hashOf(`${secret} ${token}`)}`

const tokensOf = ({ ADMIN_TOKEN, SUPPORT_TOKEN }: Settings): string[] => [...ADMIN_TOKEN, ...SUPPORT_TOKEN]

/** The browser's session, if it has one. It then also sets `c.var.operator`. */
export async function readOperatorSession(
  c: AppContext,
): Promise<{ key: string; canAct: boolean } | undefined> {
  const { settings, db, knownCredentials } = c.var.runtime
  const secret = sessionCookie(c, COOKIE)
  const keys = secret ? await Promise.all(tokensOf(settings).map((token) => keyOf(secret, token))) : []
  if (!keys.some((key) => knownCredentials.has(key))) await limitAnonymous(c)
  if (!secret) return undefined

  const session = await db.first(findAnySession(keys, Date.now()))
  for (const key of keys) knownCredentials.delete(key)
  if (!session) return undefined
  knownCredentials.set(session.hash, true)
  const adminToken = settings.ADMIN_TOKEN[keys.indexOf(session.hash)]
  c.set(
    'operator',
    adminToken ? operatorOf(c.var.runtime, 'console', await fingerprintOf(adminToken)) : supportOperator,
  )
  return { key: session.hash, canAct: adminToken !== undefined }
}

/** Returns whether the token is right. */
export async function startOperatorSession(c: AppContext, token: string): Promise<boolean> {
  const { settings, db, knownCredentials } = c.var.runtime
  if (!(await isBearerOf(`Bearer ${token}`, tokensOf(settings)))) return false
  const secret = randomHex(32)
  const key = await keyOf(secret, token)
  const operator = operatorOf(c.var.runtime, 'console', await fingerprintOf(token))
  await operator({ action: 'console.sign-in' }, () => db.batch(insertSession(key, '', Date.now() + LIFETIME)))
  knownCredentials.set(key, true)
  writeCookie(c, COOKIE, secret, LIFETIME)
  return true
}

export async function endOperatorSession(c: AppContext, key: string): Promise<void> {
  await c.var.runtime.db.batch(deleteSession(key))
  dropCookie(c, COOKIE)
}
