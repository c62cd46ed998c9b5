import { isDuplicateIn } from '../db/guards.ts'
import { releaseNonce, spendNonce } from '../db/nonce-sql.ts'
import { randomHex } from '../lib/secrets.ts'
import { DAY } from '../lib/time.ts'
import { readForm } from './body.ts'
import type { AppContext } from './context.ts'
import { redirectWithFlash } from './flash.ts'

// No form acts twice. Each form that posts is given an id with its page, and the id is spent when it is sent.

const FORM_THAT_POSTS = /<form [^>]*method="post"[^>]*>/g

/** Users' text has been escaped by now, so only real tags match. */
export const withFormIds = (html: string): string =>
  html.replace(FORM_THAT_POSTS, (tag) => `${tag}<input type="hidden" name="once" value="${randomHex(12)}"/>`)

/** Runs `next`, unless the form has been sent before. It then leads to `backUrl`, and says so. */
export async function actOnce(
  c: AppContext,
  backUrl: string,
  next: () => Promise<void>,
): Promise<Response | undefined> {
  const { once = '' } = c.req.method === 'POST' ? await readForm(c) : {}
  if (!/^[0-9a-f]{24}$/.test(once)) return void (await next())
  const { db } = c.var.runtime
  const nonce = { value: `form:${once}`, expiresAt: Date.now() + DAY }
  try {
    await db.batch(spendNonce(nonce))
  } catch (error) {
    if (!isDuplicateIn(error, 'nonces')) throw error
    return redirectWithFlash(
      c,
      backUrl,
      'That form had been sent already, so it was not carried out again.',
      'warn',
    )
  }
  await next()
  // A form that was refused has done nothing, and may be sent again. After a 5xx, nobody knows.
  if (c.res.status >= 400 && c.res.status < 500) await db.batch(releaseNonce(nonce))
}

/** The page that a form was sent from, as a path and query under PUBLIC_URL. */
export function referringPage(c: AppContext): string | undefined {
  const { PUBLIC_URL } = c.var.runtime.settings
  const referrer = c.req.header('Referer') ?? ''
  return referrer.startsWith(`${PUBLIC_URL}/`) ? referrer.slice(PUBLIC_URL.length) : undefined
}
