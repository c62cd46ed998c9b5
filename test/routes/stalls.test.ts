// D1, or a call to the backend, that takes very long.
import { describe, expect, it, vi } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { pauseNextReply } from '../support/database.ts'
import { fakeBackend, pauseAt } from '../support/fake-backend.ts'
import { createLogsWorld } from '../support/logs-world.ts'
import { createWorld, SECOND } from '../support/world.ts'

const fakeTimers = () => vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: Date.now() })

describe('when D1 stalls', () => {
  it.each([
    ['with a cached token', (world) => world.query()],
    [
      'with tokens that are not cached',
      (world, _browser, cold) =>
        world.call(world.config.LOGS_TOKEN, 'GET', world.config.LOGS_URL, undefined, cold),
    ],
    ['for pages', (_world, browser) => browser.request('/dashboard/organizations/acme')],
  ])('120 requests %s get 503 within three seconds, from four queries at most', async (_name, request) => {
    const world = await createLogsWorld()
    const [browser, cold] = [await signedIn(world), world.otherIsolate()]
    await request(world, browser, world.provider)
    await world.fetch('/openapi.json', {}, cold)
    world.jump(10 * SECOND)
    world.db.trips = 0
    world.db.around = () => new Promise(() => {})
    fakeTimers()
    const replies = []
    for (let count = 0; count < 120; count++)
      request(world, browser, cold).then((reply) => replies.push(reply))
    await scheduler.wait(300)
    await vi.advanceTimersByTimeAsync(3 * SECOND)
    await scheduler.wait(300)
    expect(replies.map(({ status, headers }) => `${status} ${headers.get('Retry-After')}`)).toEqual(
      Array(120).fill('503 2'),
    )
    expect(world.db.trips).toBeLessThanOrEqual(4)

    world.db.around = (run) => run()
    await vi.advanceTimersByTimeAsync(5 * SECOND)
    expect((await request(world, browser, cold)).status, 'it recovers, though those queries never end').toBe(
      200,
    )
  })

  it('a notice whose claim comes back late is not sent twice', async () => {
    const sent = []
    const world = await createWorld({ notify: ({ id }) => sent.push(id) })
    await world.createReady({ id: 'e' })
    await world.admin('POST', '/resources/e/suspend', { reason: 'Abuse' })
    await world.settle()
    const message = world.messages.find(({ body }) => body.kind === 'notice')
    const { reached, resume } = pauseNextReply(world.db)
    const first = world.consume([message])
    await reached
    world.jump(31 * SECOND)
    await world.consume([message])
    resume()
    await first
    expect(sent).toHaveLength(1)
  })
})

it.each([
  ['D1_ERROR: internal error; reference = abc123', 200],
  ["D1_ERROR: Can't read from request stream because client disconnected.", 200],
  ['D1_ERROR: Currently processing a long-running export.', 503],
])('after "%s", a request gets %i', async (message, status) => {
  const world = await createWorld()
  await world.createReady({ id: 'e' })
  world.db.around = () => {
    world.db.around = (run) => run()
    throw new Error(message)
  }
  expect((await world.fly('GET', '/extensions/e')).status).toBe(status)
})

it('converge has its 20 seconds after a slow rotate or usage', async () => {
  const hang = (reached) => () => new Promise(reached.resolve)
  for (const slow of ['rotate', 'usage']) {
    const world = await createWorld({
      backend: fakeBackend({ rotate: () => Promise.reject(new Error('down')) }),
    })
    await world.createReady({ id: 'e' })
    await (await signedIn(world)).post('/dashboard/resources/e/rotate')
    await world.fly('PATCH', '/extensions/e', { name: 'renamed' })
    const reached = Promise.withResolvers()
    world.backend[slow] = hang(reached)
    const converge = pauseAt(world.backend, 'converge')
    fakeTimers()
    const stepping = world.consume([{ body: { version: 1, kind: 'resource', resourceId: 'e' } }])
    await reached.promise
    await vi.advanceTimersByTimeAsync(8 * SECOND)
    await converge.reached
    await vi.advanceTimersByTimeAsync(19.9 * SECOND)
    converge.resume()
    await stepping
    expect([slow, (await world.get('e')).status]).toEqual([slow, 'ready'])
    vi.useRealTimers()
  }
})

it('the queue handler returns while one step of its batch is still running', async () => {
  const world = await createWorld()
  for (const id of ['a', 'b']) await world.create({ id })
  const slow = pauseAt(world.backend, 'converge')
  const messages = ['a', 'b'].map((resourceId) => ({
    body: { version: 1, kind: 'resource', resourceId },
    ack() {},
  }))
  await world.provider.queue({ queue: 'work', messages }, world.env, world.context)
  expect(world.backend.held.size).toBe(1)
  slow.resume()
  await world.settle()
  expect([(await world.get('a')).status, (await world.get('b')).status]).toEqual(['ready', 'ready'])
})
