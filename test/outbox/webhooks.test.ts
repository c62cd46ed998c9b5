import { expect, it, vi } from 'vitest'
import { pauseNextReply, rows } from '../support/database.ts'
import { hmac } from '../support/fly.ts'
import { createWorld, DAY, HOUR, MINUTE, SECOND } from '../support/world.ts'

const down = () => new Response(null, { status: 503 })
const up = () => new Response()

it('announces readiness in both dialects at once, signed with the first secret', async () => {
  const world = await createWorld({ env: { FLY_WEBHOOK_SECRET: 'newer older' } })
  const { id, config } = await world.createReady()
  const [{ url, headers, text, body }] = world.webhooks
  expect(url).toBe('https://fly.test/api/hooks/extensions/logjam')
  expect([headers.get('X-Signature'), headers.get('X-Fly-Signature')]).toEqual(
    Array(2).fill(hmac('newer', text)),
  )
  expect(body).toEqual({
    timestamp: String(Date.now() / 1000),
    nonce: expect.any(String),
    url,
    action: 'resource.created',
    resource_id: id,
    config,
    resource: { ...(await world.get(id)), user_id: 'user-1' },
  })
})

it('follows the settings for the encoding and the action', async () => {
  const world = await createWorld({
    env: { FLY_SIGNATURE_ENCODING: 'base64', FLY_READY_ACTION: 'resource.updated' },
  })
  await world.createReady()
  const [{ headers, text, body }] = world.webhooks
  expect(headers.get('X-Signature')).toBe(hmac(world.env.FLY_WEBHOOK_SECRET, text, 'base64'))
  expect(body.action).toBe('resource.updated')
})

it("keeps a resource's webhooks in order through an outage, and holds up no other resource", async () => {
  const world = await createWorld()
  world.answerWebhook = ({ body }) => (body.resource_id === 'unlucky' ? down() : up())
  await world.createReady({ id: 'unlucky' })
  await world.fly('PATCH', '/extensions/unlucky', { plan: 'large' })
  await world.run(MINUTE)
  await world.fly('DELETE', '/extensions/unlucky')
  await world.createReady({ id: 'lucky' })
  expect(world.announced('lucky')).toEqual(['resource.created ready'])
  world.answerWebhook = up
  await world.run(5 * MINUTE)
  expect(world.announced('unlucky')).toEqual([
    'resource.created ready',
    'resource.updated ready',
    'resource.deleted',
  ])
  expect(world.webhooks.slice(-3).map(({ body }) => [body.resource.plan, body.config])).toEqual([
    ['small', undefined],
    ['large', undefined],
    [undefined, undefined],
  ])
})

it('gives a late webhook the config of the moment, and never one that has been replaced', async () => {
  const world = await createWorld()
  world.answerWebhook = down
  const { id, config: old } = await world.createReady()
  await world.admin('POST', `/resources/${id}/rotate`, { reason: 'It leaked.' })
  await world.drain()
  world.answerWebhook = up
  await world.run(MINUTE)
  const { config } = await world.get(id)
  expect(config).not.toEqual(old)
  expect(world.webhooks.filter(({ accepted }) => accepted).map(({ body }) => body)).toMatchObject(
    ['resource.created', 'resource.updated'].map((action) => ({ action, config, resource: { config } })),
  )
})

it("provisions while the webhooks' queue stands still", async () => {
  const held = []
  const world = await createWorld({ env: { WEBHOOK_QUEUE: { send: async (body) => held.push(body) } } })
  const { id } = await world.createReady()
  expect((await world.get(id)).status).toBe('ready')
  expect(world.webhooks).toEqual([])
  expect(held).toContainEqual({ version: 1, kind: 'webhook', resourceId: id })
})

it('retries within seconds, signs each attempt afresh, and after three days keeps the webhook as failed', async () => {
  const world = await createWorld()
  world.answerWebhook = down
  await world.create()
  await world.run(3 * DAY + 3 * HOUR, 20 * MINUTE)
  const times = world.webhooks.map(({ at }) => at - world.webhooks[0].at)
  expect(times[1]).toBeLessThanOrEqual(2 * SECOND)
  expect(times.at(-2)).toBeLessThan(3 * DAY)
  expect(times.at(-1)).toBeGreaterThanOrEqual(3 * DAY)
  expect(times.length).toBeLessThan(160)
  expect(world.webhooks.every(({ at, body }) => Number(body.timestamp) === Math.floor(at / 1000))).toBe(true)
  expect(new Set(world.webhooks.map(({ body }) => body.nonce)).size).toBe(times.length)
  expect(await rows('SELECT state, last_error FROM webhooks')).toEqual([
    { state: 'failed', last_error: 'Fly.io answered 503' },
  ])
})

it('does not send a webhook whose claim came back too late to keep the order', async () => {
  const world = await createWorld()
  const { id } = await world.create()
  await world.consume(world.messages.splice(0))
  const claim = pauseNextReply(world.db)
  const late = world.consume(world.messages.splice(0))
  await claim.reached
  await world.fly('DELETE', `/extensions/${id}`)
  await world.run(2 * MINUTE)
  claim.resume()
  await late
  expect(world.announced(id)).toEqual(['resource.created ready', 'resource.deleted'])
})

it('spreads out the retries of webhooks that failed together', async () => {
  const world = await createWorld()
  world.answerWebhook = down
  for (let count = 0; count < 10; count++) await world.createReady()
  expect((await rows('SELECT DISTINCT due_at FROM webhooks')).length).toBeGreaterThan(3)
})

it.each([() => '120', () => new Date(Date.now() + 120_000).toUTCString()])(
  'honours Retry-After, form %#',
  async (header) => {
    const world = await createWorld()
    world.answerWebhook = vi
      .fn(up)
      .mockReturnValueOnce(new Response(null, { status: 429, headers: { 'Retry-After': header() } }))
    await world.create()
    await world.run(5 * MINUTE)
    expect(world.webhooks.map(({ at }) => at - world.webhooks[0].at)).toEqual([0, 120 * SECOND])
  },
)

it('gives up on an attempt that hangs, and follows no redirect', async () => {
  const world = await createWorld()
  const timeout = vi.spyOn(AbortSignal, 'timeout').mockImplementationOnce(() => AbortSignal.abort())
  world.answerWebhook = vi
    .fn(up)
    .mockImplementationOnce(({ init }) => init.signal.throwIfAborted())
    .mockReturnValueOnce(Response.redirect('https://elsewhere.test'))
  await world.create()
  await world.run(MINUTE)
  expect(timeout).toHaveBeenCalledWith(10 * SECOND)
  expect(world.webhooks.map(({ accepted, init }) => [accepted, init.redirect])).toEqual([
    [undefined, 'manual'],
    [false, 'manual'],
    [true, 'manual'],
  ])
})
