// The real handlers on real local D1, with a clock, queues and a Fly that the test controls.
import { env as workerEnv } from 'cloudflare:workers'
import { expect, vi } from 'vitest'
import { createProvider } from '../../src/provider.ts'
import { watchDatabase, wipe } from './database.ts'
import { fakeBackend } from './fake-backend.ts'
import { flyRequest, order } from './fly.ts'
import { settings } from './settings.ts'

export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

// Far ahead, so that a Durable Object's alarm never fires on the real clock.
export async function createWorld({
  backend = fakeBackend(),
  now = '2095-03-10T12:00:00Z',
  env: overrides = {},
  ...options
} = {}) {
  await wipe()
  vi.restoreAllMocks()
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(now) })
  const background = new Set()
  const context = {
    waitUntil(work) {
      background.add(work)
      work.finally(() => background.delete(work))
    },
  }
  const queue = {
    send: async (body, { delaySeconds = 0 } = {}) =>
      world.enqueue({ body, at: Date.now() + delaySeconds * SECOND }),
    sendBatch: async (batch) => Promise.all(batch.map(({ body }) => queue.send(body))),
  }
  const db = watchDatabase()
  // The real limiters count on the real clock, across tests.
  const { SERVICE_LIMITER: _service, ANONYMOUS_LIMITER: _anonymous, ...bindings } = workerEnv
  const env = { ...bindings, ...settings, DB: db, RESOURCE_QUEUE: queue, WEBHOOK_QUEUE: queue, ...overrides }

  const world = {
    backend,
    env,
    db,
    context,
    provider: createProvider({ backend, ...options }),
    messages: [],
    /** Every attempt, accepted or not. */
    webhooks: [],
    logs: [],
    enqueue: (message) => world.messages.push(message),
    answerWebhook: (_webhook) => new Response(),
    answerOther: (request) => Promise.reject(new Error(`unexpected fetch of ${request.url}`)),
    /** A second isolate: the same storage, but caches of its own. */
    otherIsolate: () => createProvider({ backend, ...options }),

    async fetch(path, init = {}, provider = world.provider) {
      const url = path.startsWith('http') ? path : env.PUBLIC_URL.replace(/\/$/, '') + path
      const response = await provider.fetch(new Request(url, init), env, context)
      const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(await response.arrayBuffer())
      const isJson = response.headers.get('Content-Type')?.includes('json')
      return {
        status: response.status,
        headers: response.headers,
        text,
        body: isJson ? JSON.parse(text) : undefined,
      }
    },
    fly: (method, path, body, options) => world.fetch(...flyRequest(method, path, body, options)),
    get: async (id) => (await world.fly('GET', `/extensions/${id}`)).body,
    admin: (method, path, body) =>
      world.fetch(`/admin${path}`, {
        method,
        headers: { Authorization: `Bearer ${settings.ADMIN_TOKEN}` },
        body: JSON.stringify(body),
      }),
    credit: (cents, id = 'ticket-1', organization = 'acme') =>
      world.admin('POST', `/organizations/${organization}/credits`, { id, cents, reason: 'Outage' }),

    async refresh(id) {
      await world.provider.refresh(id, env, context)
      await world.drain()
    },
    bill: async (query = '', organization = 'acme') =>
      (await world.fly('GET', `/organizations/${organization}/billing?${query}`)).body,
    timeline: async (id) =>
      (await world.admin('GET', `/resources/${id}`)).body.activity.map(({ summary }) => summary).reverse(),

    /** Skips the wait of a request that `isStuck`, until its deadline has passed. */
    async outOfTime(request, isStuck) {
      vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: Date.now() })
      const replying = request()
      await isStuck
      await vi.advanceTimersByTimeAsync(4500)
      const reply = await replying
      const now = Date.now()
      vi.useRealTimers().useFakeTimers({ toFake: ['Date'], now })
      return reply
    },

    /** Pauses between tries end at once. Timeouts are longer, and are left alone. */
    skipPauses() {
      const real = setTimeout
      vi.spyOn(globalThis, 'setTimeout').mockImplementation((run, delay) =>
        real(run, delay < 2 * SECOND ? 0 : delay),
      )
    },

    async create(fields) {
      const reply = await world.fly('POST', '/extensions', order(fields))
      expect(reply.status, reply.text).toBe(200)
      return reply.body
    },
    async createReady(fields) {
      const created = await world.create(fields)
      await world.drain()
      return created
    },

    /** Lets the five seconds pass for which clean-up waits, in case an isolate still serves a deleted resource. */
    cleanUp: () => world.run(5 * SECOND),

    async settle() {
      while (background.size > 0) await Promise.all(background)
    },
    /** Resolves when the batch's work has ended, also if the handler has returned before that. */
    async consume(messages, queueName = 'work') {
      const batch = messages.map(({ body, attempts = 1 }) => ({
        body,
        attempts,
        ack() {},
        retry: ({ delaySeconds }) =>
          attempts <= 3 &&
          world.messages.push({ body, attempts: attempts + 1, at: Date.now() + delaySeconds * SECOND }),
      }))
      const left = []
      const waitUntil = (work) => left.push(work) && context.waitUntil(work)
      await world.provider.queue({ queue: queueName, messages: batch }, env, { waitUntil })
      await Promise.all(left)
    },
    /** Delivers messages until none is due. */
    async drain() {
      for (let round = 0; round < 1000; round++) {
        await world.settle()
        const due = world.messages.filter(({ at }) => at <= Date.now())
        if (due.length === 0) return
        world.messages = world.messages.filter((message) => !due.includes(message))
        await world.consume(due)
      }
      throw new Error('the queue never empties')
    },
    sweep: () =>
      world.provider.scheduled({}, env, context).catch(({ message }) => {
        throw new Error(`${message} ${JSON.stringify(world.logs.at(-1))}`)
      }),
    /** Moves the clock and does nothing else, as if the queue and the cron were down. */
    jump: (time) => vi.setSystemTime(typeof time === 'string' ? new Date(time) : Date.now() + time),
    /** Lets time pass: each message arrives when it is due, and the sweep runs every `sweepEvery`. */
    async run(duration, sweepEvery = Math.max(MINUTE, duration / 20)) {
      const end = Date.now() + duration
      let nextSweep = Date.now() + sweepEvery
      await world.drain()
      while (Date.now() < end) {
        vi.setSystemTime(Math.min(end, nextSweep, ...world.messages.map(({ at }) => at)))
        if (Date.now() >= nextSweep) {
          await world.sweep()
          nextSweep += sweepEvery
        }
        await world.drain()
      }
    },
    announced: (id) =>
      world.webhooks
        .filter(({ accepted, body }) => accepted && body.resource_id === id)
        .map(({ body }) => `${body.action} ${body.resource.status ?? ''}`.trim()),
  }

  vi.spyOn(globalThis, 'fetch').mockImplementation(async (input, init) => {
    const request = new Request(input, init)
    if (request.url.includes('/v1/apps')) return world.answerMachines(request)
    if (!request.url.includes('/api/hooks/')) return world.answerOther(request, init)
    const text = await request.text()
    const webhook = {
      url: request.url,
      headers: request.headers,
      text,
      body: JSON.parse(text),
      at: Date.now(),
      init,
    }
    world.webhooks.push(webhook)
    const response = await world.answerWebhook(webhook)
    webhook.accepted = response.ok
    return response
  })
  for (const level of ['info', 'warn', 'error']) {
    vi.spyOn(console, level).mockImplementation((line) => world.logs.push(JSON.parse(line)))
  }
  return world
}
