import { describe, expect, it } from 'vitest'
import { RECEIPT_LIFETIME } from '../../src/db/database.ts'
import { dump } from '../support/database.ts'
import { flyRequest, hmac, order } from '../support/fly.ts'
import { settings } from '../support/settings.ts'
import { createWorld, MINUTE } from '../support/world.ts'

const NOW = Date.parse('2095-03-10T12:00:00Z') / 1000
const ROUTES = [
  ['POST', '/extensions', order()],
  ['GET', '/extensions/e'],
  ['PATCH', '/extensions/e', { name: 'new' }],
  ['DELETE', '/extensions/e'],
  ['GET', '/extensions/e/sso'],
  ['GET', '/organizations/acme'],
  ['GET', '/organizations/acme/extensions'],
  ['GET', '/organizations/acme/billing'],
  ['GET', '/organizations/acme/sso'],
]
const REFUSED = [
  [{ secret: 'wrong' }, 'does not match'],
  [{ secret: settings.FLY_WEBHOOK_SECRET }, 'does not match'],
  [{ secret: 'wrong', dialect: 'bearer' }, 'wrong bearer secret'],
  [{ encode: () => 'zz' }, 'neither hex nor base64'],
  [{ envelope: { timestamp: NOW - 301 } }, '301 s old'],
  [{ envelope: { timestamp: NOW + 301 } }, '-301 s old'],
  [{ envelope: { timestamp: 'soon' } }, 'not Unix seconds'],
  [{ envelope: { timestamp: undefined } }, 'timestamp is missing'],
  [{ envelope: { nonce: undefined } }, 'nonce is missing'],
  [{ envelope: { url: undefined } }, 'url is missing'],
  [{ envelope: { url: 'https://provider.test/flyio/%zz' } }, 'malformed'],
  [{ envelope: { url: `${settings.PUBLIC_URL}/extensions/other` } }, 'the signed url is'],
  [{ base: 'https://staging.test/flyio' }, 'the signed url is https://staging.test'],
]

describe.each(ROUTES)('%s %s', (method, path, body) => {
  it('refuses bad credentials alike, logs the precise reason, and stores nothing', async () => {
    const world = await createWorld()
    await world.createReady({ id: 'e' })
    const before = await dump()
    for (const [options, reason] of REFUSED) {
      const reply = await world.fly(method, path, body, options)
      expect(reply.body).toEqual({ error: 'The credentials are missing or invalid.', status: 401 })
      expect(world.logs.at(-2).reason).toContain(reason)
    }
    const bare = await world.fetch(path, { method, body: JSON.stringify(body) })
    expect(bare.status).toBe(path.endsWith('/sso') ? 302 : 401)
    expect(await dump()).toEqual(before)
  })

  it('lets through one of five identical signed requests', async () => {
    const world = await createWorld()
    await world.createReady({ id: 'e' })
    const request = flyRequest(method, path, body)
    const replies = await Promise.all(Array.from({ length: 5 }, () => world.fetch(...request)))
    expect(replies.filter(({ status }) => status !== 401)).toHaveLength(1)
  })
})

it.each([
  ['upper-case hex', { encode: (secret, text) => hmac(secret, text).toUpperCase() }],
  ['base64', { encode: (secret, text) => hmac(secret, text, 'base64') }],
  ['base64url with a prefix', { encode: (secret, text) => `sha256=${hmac(secret, text, 'base64url')}` }],
  ['a timestamp as text, five minutes old', { envelope: { timestamp: String(NOW - 300) } }],
  ['a url with a query', { envelope: { url: `${settings.PUBLIC_URL}/extensions?a=b` } }],
  ['the second of two secrets', { secret: 'older' }],
  ['the second of two bearer secrets', { secret: 'older', dialect: 'bearer' }],
])('accepts %s', async (_name, options) => {
  const world = await createWorld({ env: { FLY_SHARED_SECRET: `${settings.FLY_SHARED_SECRET}\n older\n` } })
  expect((await world.fly('POST', '/extensions', order(), options)).status).toBe(200)
})

it('verifies the query as it was sent, not as it would be re-serialized', async () => {
  const world = await createWorld()
  await world.create({ id: 'e' })
  const query = `url=${settings.PUBLIC_URL}/extensions/e&z=%7e+%20&nonce=n&timestamp=${NOW}`
  const headers = { 'X-Signature': hmac(settings.FLY_SHARED_SECRET, query) }
  expect((await world.fetch(`/extensions/e?${query}`, { headers })).status).toBe(200)
})

it('a captured GET never works as a DELETE, even one that found nothing', async () => {
  const world = await createWorld()
  const [early, earlyInit] = flyRequest('GET', '/extensions/e')
  expect((await world.fetch(early, earlyInit)).status).toBe(404)
  await world.createReady({ id: 'e' })
  const [ahead, aheadInit] = flyRequest('GET', '/extensions/e', undefined, {
    envelope: { timestamp: NOW + 300 },
  })
  expect((await world.fetch(ahead, aheadInit)).status).toBe(200)
  for (let minutes = 0; minutes < 13; minutes++) {
    expect((await world.fetch(early, { ...earlyInit, method: 'DELETE' })).status).toBe(401)
    expect((await world.fetch(ahead, { ...aheadInit, method: 'DELETE' })).status).toBe(401)
    await world.run(MINUTE)
  }
  await world.run(RECEIPT_LIFETIME - 12 * MINUTE)
  expect((await dump()).nonces).toEqual([])
})

it('a request that failed can be sent again, and its failure shows no internals', async () => {
  const world = await createWorld()
  const request = flyRequest('POST', '/extensions', order())
  world.db.around = () => Promise.reject(new Error('D1_ERROR: no such column: secret'))
  const failed = await world.fetch(...request)
  const id = failed.headers.get('X-Request-Id')
  expect(failed.body).toEqual({
    error: `Something went wrong on our side (request ${id}).`,
    status: 500,
    request_id: id,
  })
  expect(world.logs[0]).toMatchObject({
    request_id: id,
    error: { message: expect.stringContaining('no such column') },
  })
  world.db.around = (run) => run()
  expect((await world.fetch(...request)).status).toBe(200)
})
