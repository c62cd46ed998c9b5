import { getCookie, setCookie } from 'hono/cookie'
import { SECOND } from '../lib/time.ts'
import type { AppContext } from './context.ts'

/** On https, `__Host-` makes a cookie Secure and keeps sibling subdomains from planting their own. */
const prefixOf = (c: AppContext): 'host' | undefined =>
  c.var.runtime.settings.PUBLIC_URL.startsWith('https:') ? 'host' : undefined

export const readCookie = (c: AppContext, name: string): string | undefined => getCookie(c, name, prefixOf(c))

export function writeCookie(c: AppContext, name: string, value: string, lifetime: number): void {
  // Lax, not Strict: the browser arrives by a redirect from Fly.
  const options = { httpOnly: true, sameSite: 'Lax', prefix: prefixOf(c) } as const
  setCookie(c, name, value, { ...options, maxAge: Math.floor(lifetime / SECOND) })
}

export const dropCookie = (c: AppContext, name: string): void => writeCookie(c, name, '', 0)
