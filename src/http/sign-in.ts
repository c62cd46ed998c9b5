// A sign-in under way lives in a sealed cookie named after its `state`, so each tab has its own.

import { isDuplicateIn } from '../db/guards.ts'
import { spendNonce } from '../db/nonce-sql.ts'
import { authorizeUrl } from '../fly/oauth-client.ts'
import { badRequest } from '../lib/http-errors.ts'
import { randomHex } from '../lib/secrets.ts'
import { MINUTE } from '../lib/time.ts'
import type { AppContext } from './context.ts'
import { dropCookie, readCookie, writeCookie } from './cookies.ts'

const LIFETIME = 10 * MINUTE

export interface SignIn {
  organizationId: string
  /** Where to land, under PUBLIC_URL. Made by us from a matched route, never taken from a parameter. */
  path: string
  expiresAt: number
}

export const beginSignIn = async (c: AppContext, organizationId: string, path: string): Promise<Response> =>
  c.redirect(await prepareSignIn(c, organizationId, path))

/** Returns the address at Fly that the browser must go to. */
export async function prepareSignIn(c: AppContext, organizationId: string, path: string): Promise<string> {
  const { settings, vault } = c.var.runtime
  const state = randomHex(16)
  const signIn: SignIn = { organizationId, path, expiresAt: Date.now() + LIFETIME }
  writeCookie(c, `sign_in_${state}`, await vault.seal(signIn, `sign-in:${state}`), LIFETIME)
  return authorizeUrl(settings, state, organizationId)
}

/** The sign-in that this browser began with `state`, whether or not it is still good. */
export async function findSignIn(c: AppContext, state: string): Promise<SignIn | undefined> {
  const sealed = /^[0-9a-f]{32}$/.test(state) ? readCookie(c, `sign_in_${state}`) : undefined
  if (!sealed) return undefined
  dropCookie(c, `sign_in_${state}`)
  return c.var.runtime.vault.open<SignIn>(sealed, `sign-in:${state}`).catch(() => undefined)
}

export async function spendSignIn(c: AppContext, state: string, { expiresAt }: SignIn): Promise<void> {
  if (expiresAt <= Date.now()) throw badRequest('This sign-in took more than ten minutes, and has expired.')
  await c.var.runtime.db.batch(spendNonce({ value: `state:${state}`, expiresAt })).catch((error) => {
    throw isDuplicateIn(error, 'nonces') ? badRequest('This sign-in was already used.') : error
  })
}
