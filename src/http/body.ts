import type { Context, MiddlewareHandler } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { badRequest, tooLarge } from '../lib/http-errors.ts'
import { decodeText, isNestedTooDeep, MAX_JSON_DEPTH } from '../lib/text.ts'

export const limitBody: MiddlewareHandler = bodyLimit({
  maxSize: 256 * 1024,
  onError(): never {
    throw tooLarge('The body must be at most 256 KiB.')
  },
})

const limitLargeBody = bodyLimit({
  maxSize: 1024 * 1024,
  onError(): never {
    throw tooLarge('The body must be at most 1 MiB.')
  },
})

/** For a route that takes many items at once. It reads the body, so that the usual limit no longer applies. */
export const allowLargeBody: MiddlewareHandler = (c, next) =>
  limitLargeBody(c, async () => {
    await c.req.bytes()
    await next()
  })

export async function readForm(c: Context): Promise<Record<string, string | undefined>> {
  const fields = await c.req.parseBody().catch(() => {
    throw badRequest('The form could not be read.')
  })
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, String(value)]))
}

const bodiesRead = new WeakMap<object, unknown>()

/** Decodes the body in any marked encoding, and leaves it so that the JSON validator reads the same text. */
export async function readJson(c: Context): Promise<unknown> {
  if (bodiesRead.has(c.req)) return bodiesRead.get(c.req)
  // A body that was read for its signature has been limited already.
  if (!c.req.raw.bodyUsed) await limitBody(c, async () => {})
  const contentType = c.req.header('Content-Type')
  const text = decodeText(await c.req.bytes(), contentType)
  if (isNestedTooDeep(text)) throw badRequest(`The body must not be nested more than ${MAX_JSON_DEPTH} deep.`)
  let json: unknown
  try {
    json = JSON.parse(text)
  } catch (error) {
    // The parser's message quotes the body, which may hold a secret and would be logged.
    const [place = ''] = /\(line \d+ column \d+\)/.exec((error as Error).message) ?? []
    throw badRequest(`The body is not valid JSON${place && ` ${place}`}.`)
  }
  c.req.bodyCache.text = Promise.resolve(text) as never
  // The validator would take a body of any other type for an empty object.
  if (contentType !== 'application/json') {
    const headers = new Headers(c.req.raw.headers)
    headers.set('Content-Type', 'application/json')
    c.req.raw = new Request(c.req.url, { method: c.req.method, headers })
  }
  bodiesRead.set(c.req, json)
  return json
}

/** Makes `readJson` and the JSON validator see `value` in place of the body. */
export function replaceJson(c: Context, value: object): void {
  bodiesRead.set(c.req, value)
  c.req.bodyCache = { text: Promise.resolve(JSON.stringify(value)) as never }
}

/** No body at all counts as an empty object. */
export async function readOptionalJson(c: Context): Promise<unknown> {
  await limitBody(c, async () => {})
  return (await c.req.bytes()).length === 0 ? {} : readJson(c)
}
