import type { MiddlewareHandler } from 'hono'
import { checkEnvelope, verifySignature } from '../fly/authenticate.ts'
import { utf8 } from '../lib/bytes.ts'
import { isBearerOf } from '../lib/secrets.ts'
import { limitBody, readJson } from './body.ts'
import type { AppContext, AppEnv } from './context.ts'
import { annotate } from './describe.ts'

/** The router has already matched the base path. The host is ours, whatever the request claims. */
const expectedUrl = (c: AppContext): string =>
  new URL(c.var.runtime.settings.PUBLIC_URL).origin + new URL(c.req.url).pathname

export const hasFlyCredentials = (headers: Headers): boolean =>
  ['Authorization', 'X-Signature', 'X-Fly-Signature'].some((name) => headers.get(name))

/** Accepts the shared secret as a bearer token, or a signature under it. Sets the nonce that must be spent. */
export async function authenticateFly(c: AppContext): Promise<void> {
  const secrets = c.var.runtime.settings.FLY_SHARED_SECRET
  const { method, url, raw } = c.req
  const hasBody = method === 'POST' || method === 'PATCH'
  if (hasBody) await limitBody(c, async () => {})
  if (await isBearerOf(c.req.header('Authorization'), secrets)) {
    if (hasBody) await readJson(c)
    return
  }
  // The bytes as they came: parsing and re-serializing would change them.
  const query = url.includes('?') ? url.slice(url.indexOf('?') + 1) : ''
  await verifySignature(raw.headers, hasBody ? await c.req.bytes() : utf8(query), secrets)
  const signed = hasBody ? await readJson(c) : Object.fromEntries(new URLSearchParams(query))
  c.set('nonce', checkEnvelope(signed, expectedUrl(c)))
}

export const fromFly = annotate<MiddlewareHandler<AppEnv>>(
  async (c, next) => {
    await authenticateFly(c)
    await next()
  },
  { security: ['flyBearer', 'flySignature'] },
)

/** Returns the body of an event, which must be signed under either secret. */
export async function readSignedEvent(c: AppContext): Promise<unknown> {
  const { FLY_WEBHOOK_SECRET, FLY_SHARED_SECRET } = c.var.runtime.settings
  await limitBody(c, async () => {})
  await verifySignature(c.req.raw.headers, await c.req.bytes(), [...FLY_WEBHOOK_SECRET, ...FLY_SHARED_SECRET])
  // In binary mode the body is the event's data, which need not be JSON.
  const isData = c.req.raw.headers.has('ce-id') && !/^\s*[[{]/.test(await c.req.text())
  const body = isData ? await c.req.text() : await readJson(c)
  // A captured request or webhook is well signed too, but says where it was meant to go.
  if (['timestamp', 'nonce', 'url'].every((field) => field in Object(body)))
    checkEnvelope(body, expectedUrl(c))
  return body
}
