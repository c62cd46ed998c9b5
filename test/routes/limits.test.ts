import { expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { createLogsWorld } from '../support/logs-world.ts'
import { SECOND } from '../support/world.ts'

/** Counts as Cloudflare's binding does, with no window. The end-to-end tests use the real one. */
function limiter(limit) {
  const counts = new Map()
  return {
    counts,
    limit: async ({ key }) => ({ success: counts.set(key, (counts.get(key) ?? 0) + 1).get(key) <= limit }),
  }
}

const from = (address, headers) => ({ headers: { 'CF-Connecting-IP': address, ...headers } })

async function setUp(anonymous, service = Infinity) {
  const world = await createLogsWorld()
  const browser = await signedIn(world)
  const madeUp = await madeUpToken(world)
  Object.assign(world.env, { ANONYMOUS_LIMITER: limiter(anonymous), SERVICE_LIMITER: limiter(service) })
  return { world, browser, madeUp }
}

/** Of the right form, but with an id that nobody has seen. */
async function madeUpToken(world) {
  const bytes = Buffer.from((await world.mint({ kind: 'org' })).token.replace('FlyV1 fm2_', ''), 'base64')
  bytes[bytes.indexOf('fxp1') + 4] ^= 0xff
  return `fm2_${bytes.toString('base64')}`
}

it('past the limit, whatever has no valid credentials gets 429, and only what could be real is looked up', async () => {
  const { world, madeUp } = await setUp(0)
  const cookie = { Cookie: '__Host-session=made-up', Origin: 'https://provider.test' }
  for (const [path, headers, method] of [
    ['/healthz'],
    ['/openapi.json'],
    [`/extensions/${world.id}/sso`],
    ['/organizations/acme/sso', cookie],
    ['/callback?state=1', cookie],
    [`/dashboard/resources/${world.id}`],
    ['/dashboard', cookie],
    ['/dashboard/sign-out', cookie, 'POST'],
    ['/v1/organizations/acme/billing', cookie],
    ['/v1/organizations/acme/billing', { Authorization: madeUp }],
    [world.config.LOGS_URL, { Authorization: madeUp }],
    [world.config.LOGS_URL],
    ['/admin/status', { Authorization: 'Bearer guess' }],
    [`/extensions/${world.id}`, { Authorization: 'Bearer guess' }],
  ]) {
    world.db.trips = 0
    const reply = await world.fetch(path, { method, ...from('192.0.2.1', headers) })
    expect([path, reply.status, reply.headers.get('Retry-After')]).toEqual([path, 429, '60'])
    expect(world.db.trips, path).toBeLessThanOrEqual(
      headers?.Cookie || headers?.Authorization === madeUp ? 1 : 0,
    )
  }
})

it("a neighbour's token gets through a flood from its address, which costs one query", async () => {
  const { world, madeUp } = await setUp(0)
  const cold = world.otherIsolate()
  const send = async (Authorization) =>
    (await world.fetch(world.config.LOGS_URL, from('192.0.2.1', { Authorization }), cold)).status
  await send(madeUp)

  world.db.trips = 0
  const flood = () => Array.from({ length: 50 }, () => send(madeUp))
  const statuses = await Promise.all([...flood(), send(world.config.LOGS_TOKEN), ...flood()])
  expect(statuses).toEqual([...Array(50).fill(429), 200, ...Array(50).fill(429)])
  expect(world.db.trips, "the lookup, and the good request's own rows").toBe(2)
})

it('Fly, the operator, a session and a token are not held to it', async () => {
  const { world, browser } = await setUp(0)
  const replies = [
    await world.fly('GET', `/extensions/${world.id}`),
    await world.fly('GET', `/extensions/${world.id}/sso`),
    await world.admin('GET', '/status'),
    await browser.request(`/dashboard/resources/${world.id}`),
    await world.query(),
  ]
  expect(replies.map(({ status }) => status)).toEqual([200, 302, 200, 200, 200])
})

it('an isolate counts a good token once, and an IPv6 network as one address', async () => {
  const { world } = await setUp(9)
  const elsewhere = world.otherIsolate()
  for (let count = 0; count < 3; count++) {
    await world.fetch(
      world.config.LOGS_URL,
      from('192.0.2.1', { Authorization: world.config.LOGS_TOKEN }),
      elsewhere,
    )
    await world.fetch('/healthz', from(`2001:db8::${count}:1`))
    world.jump(10 * SECOND)
  }
  expect(Object.fromEntries(world.env.ANONYMOUS_LIMITER.counts)).toEqual({
    '192.0.2.1': 1,
    '2001:db8:0:0': 3,
  })
})

it("a resource's routes have a limit of their own, which nobody without its token can use up", async () => {
  const { world, madeUp } = await setUp(Infinity, 2)
  const other = await world.createReady()
  for (const token of [madeUp, other.config.LOGS_TOKEN]) await world.call(token, 'GET', world.config.LOGS_URL)
  expect([(await world.query()).status, (await world.query()).status]).toEqual([200, 200])

  world.jump(10 * SECOND)
  world.db.trips = 0
  const { status, headers } = await world.ingest('line')
  expect([status, headers.get('Retry-After'), world.db.trips]).toEqual([429, '60', 0])
  expect((await world.call(other.config.LOGS_TOKEN, 'GET', other.config.LOGS_URL)).status).toBe(200)
})

it('a limiter that fails lets requests through', async () => {
  const world = await createLogsWorld({
    env: { ANONYMOUS_LIMITER: { limit: () => Promise.reject(new Error('down')) } },
  })
  expect((await world.fetch('/healthz')).status).toBe(200)
})

it("an organization's token cannot use up the limit of another organization's resource", async () => {
  const { world } = await setUp(Infinity)
  const { token } = await world.mint({ kind: 'org' }, 'rival')
  world.env.SERVICE_LIMITER = limiter(2)
  const statuses = []
  for (let count = 0; count < 4; count++)
    statuses.push((await world.call(token, 'GET', world.config.LOGS_URL)).status)
  expect([statuses, (await world.query()).status]).toEqual([[404, 404, 429, 429], 200])
})

it('a good token and a good session have limits on /v1 and on pages', async () => {
  const { world, browser } = await setUp(Infinity)
  const { token } = await world.mint({ kind: 'org' })
  world.env.SERVICE_LIMITER = limiter(1)
  const byToken = async () => (await world.call(token, 'GET', '/v1/organizations/acme/billing')).status
  const bySession = async () => (await browser.request('/dashboard/organizations/acme')).status
  expect([await byToken(), await byToken(), await bySession(), await bySession()]).toEqual([
    200, 429, 200, 429,
  ])
})
