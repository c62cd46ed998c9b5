// What Cloudflare gives a Worker: a clock, D1, queues and a cron trigger. One invocation runs at a time.
import assert from 'node:assert/strict'
import { timingSafeEqual } from 'node:crypto'
import { settings } from '../../support/settings.ts'
import { createDatabase } from './database.ts'
import { createRandom } from './random.ts'
import { DAY, MINUTE, SECOND, temporary } from './time.ts'

export const USAGE_TOKEN = 'test-usage-token-0123456789'

/** Idle time is skipped, so that the sweep runs and delayed messages arrive only this often. */
const LONGEST_JUMP = DAY
/** After a jump, the clock follows the messages for this long, which is enough to verify a deletion. */
const FOLLOW_UP = 3 * SECOND
const MOST_MESSAGES_AT_ONCE = 2000

/** Replaces the globals that would make two runs differ, or that Node lacks. Returns a function that undoes it. */
function replaceGlobals(host) {
  const { bytes } = createRandom('ids')
  const replacements = [
    [Date, 'now', () => host.now],
    [Math, 'random', () => 0.5],
    [crypto, 'randomUUID', () => bytes(18).toString('hex')],
    [crypto, 'getRandomValues', (array) => Object.assign(array, bytes(array.length))],
    [crypto.subtle, 'timingSafeEqual', timingSafeEqual],
    [globalThis, 'fetch', (input, init) => host.answerOther(new Request(input, init))],
  ]
  const originals = replacements.map(([owner, name]) => [owner, name, owner[name]])
  const install = (members) => {
    for (const [owner, name, value] of members) owner[name] = value
  }
  install(replacements)
  return () => install(originals)
}

export function createHost({ random, startsAt, afterMessage, reach }) {
  const background = []
  const context = { waitUntil: (work) => background.push(work) }
  const queue = {
    send: async (body, { delaySeconds = 0 } = {}) =>
      host.messages.push({ body, at: host.now + delaySeconds * SECOND }),
    sendBatch: (batch) => Promise.all(batch.map(({ body }) => queue.send(body))),
  }
  const db = createDatabase()

  async function invoke(handler, event) {
    const result = await host.provider[handler](event, host.env, context)
    while (background.length > 0) await background.shift()
    return result
  }

  async function consume({ body }) {
    let hasFailed = false
    const retry = () => {
      hasFailed = true
    }
    host.isConsuming = true
    await invoke('queue', { queue: 'work', messages: [{ body, attempts: 1, ack() {}, retry }] })
    host.isConsuming = false
    assert(!hasFailed, `The ${body.kind} message for ${body.resourceId} failed: ${host.lastLoggedError}`)
    await afterMessage()
  }

  /** The sweep, and then the messages that follow from it. */
  async function runRound() {
    if (!host.sweepOutage.value) {
      await invoke('scheduled', {}).catch(() => assert.fail(`The sweep failed: ${host.lastLoggedError}`))
    }
    await host.deliverDue()
    if (!host.sweepOutage.value && !host.queueFault.value) host.healthyRounds.push(host.now)

    const end = host.now + FOLLOW_UP
    while (host.queueFault.value !== 'down') {
      const next = Math.min(...host.messages.map(({ at }) => at))
      if (next > end) return
      host.now = Math.max(host.now, next)
      await host.deliverDue()
    }
  }

  const host = {
    now: startsAt,
    db,
    env: { ...settings, USAGE_TOKEN, DB: db, RESOURCE_QUEUE: queue, WEBHOOK_QUEUE: queue },
    provider: undefined,
    messages: [],
    isConsuming: false,
    /** 'down', 'loses' or 'doubles'. */
    queueFault: temporary(),
    sweepOutage: temporary(),
    /** The times at which all overdue work had its turn. */
    healthyRounds: [],
    lastLoggedError: undefined,
    answerOther: ({ url }) => Promise.reject(new Error(`unexpected fetch of ${url}`)),

    writeLog(_level, line) {
      if (line.includes('"error":')) host.lastLoggedError = line
    },

    async fetch(path, init = {}) {
      const response = await invoke('fetch', new Request(settings.PUBLIC_URL + path, init))
      const { status, headers } = response
      const text = await response.text()
      assert(status < 500, `${init.method ?? 'GET'} ${path} got ${status}: ${host.lastLoggedError}`)
      const isJson = headers.get('Content-Type')?.includes('json')
      return { status, headers, text, body: isJson ? JSON.parse(text) : undefined }
    },

    /** Delivers messages in any order, until none is due. */
    async deliverDue() {
      for (let count = 0; host.queueFault.value !== 'down'; count++) {
        assert(count < MOST_MESSAGES_AT_ONCE, 'The queue never empties')
        const message = random.pick(host.messages.filter(({ at }) => at <= host.now))
        if (!message) return
        const fault = host.queueFault.value && random.chance(0.3) ? host.queueFault.value : undefined
        if (fault) reach(`the queue ${fault} a message`)
        if (fault !== 'doubles') host.messages.splice(host.messages.indexOf(message), 1)
        if (fault !== 'loses') await consume(message)
      }
    },

    async runUntil(end, longestJump = LONGEST_JUMP) {
      while (host.now < end) {
        host.now = Math.min(host.now + Math.max(longestJump, MINUTE), end)
        await runRound()
      }
    },

    [Symbol.dispose]() {
      restoreGlobals()
      db.close()
    },
  }
  const restoreGlobals = replaceGlobals(host)
  return host
}
