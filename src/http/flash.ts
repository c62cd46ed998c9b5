import type { Context } from 'hono'
import { MINUTE } from '../lib/time.ts'
import type { AppContext, AppEnv } from './context.ts'
import { dropCookie, readCookie, writeCookie } from './cookies.ts'

// What a form has done, carried over its redirect in a cookie and shown once.

const COOKIE = 'flash'
/** A cookie holds 4 KiB, and escaping can make a character nine bytes. */
const LONGEST = 400

export interface Flash {
  tone: 'good' | 'warn'
  text: string
}

export function redirectWithFlash<E extends AppEnv>(
  c: Context<E>,
  url: string,
  text: string,
  tone: Flash['tone'] = 'good',
): Response {
  leaveFlash(c as unknown as AppContext, { text, tone })
  return c.redirect(url, 303)
}

/** It lasts long enough for a sign-in at Fly to come in between. */
export function leaveFlash(c: AppContext, { text, tone }: Flash): void {
  const shortened = text.length > LONGEST ? `${text.slice(0, LONGEST).toWellFormed()}…` : text
  writeCookie(c, COOKIE, `${tone} ${shortened}`, 10 * MINUTE)
}

export function takeFlash(c: AppContext): Flash | undefined {
  const [, tone, text = ''] = /^(good|warn) (.*)/s.exec(readCookie(c, COOKIE) ?? '') ?? []
  if (!tone) return undefined
  dropCookie(c, COOKIE)
  return { tone: tone as Flash['tone'], text }
}
