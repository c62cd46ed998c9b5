// A provider whose clock the benchmark sets, so that it can collect, close and pack years of usage in minutes.
import { DAY, dayOf, HOUR, MINUTE, startOfDay } from '../../src/lib/time.ts'
import { createProvider } from '../../src/public.ts'

export { LogStore } from '../../src/index.ts'
export { BareStore } from '../floor.ts'

const realNow = Date.now
let now = 0
let isIdle = false
Date.now = () => now

/** Several hundred megabytes a day, which differ from day to day. */
function readingOf(dayStart) {
  const wholeDay = 100_000_000 + (((dayStart / DAY) * 79_190_417) % 900_000_000)
  const total = Math.round(wholeDay * Math.min((now - dayStart) / DAY, 1))
  return { day: dayOf(dayStart), meter: 'ingested', total }
}

const ingested = { label: 'Logs sent', unit: 'bytes', included: 0, price: { cents: 50, per: 2 ** 30 } }
const provider = createProvider({
  backend: {
    plans: { starter: { label: 'Starter', monthlyCents: 1500, meters: { ingested } } },
    // More readings would change the same rows, and only take longer.
    usageIntervalSeconds: (8 * HOUR) / 1000,
    credentials: async (_spec, { mintToken }) => ({ config: { LOGS_TOKEN: await mintToken('LOGS_TOKEN') } }),
    converge: async () => ({ status: 'ready' }),
    destroy: async () => {},
    usage: async () => (isIdle ? [] : [startOfDay(now) - DAY, startOfDay(now)].map(readingOf)),
  },
})

const NEXT_WORK = `
  SELECT 'resource' AS kind, id, due_at FROM resources UNION ALL SELECT 'account', id, due_at FROM accounts
  UNION ALL SELECT 'packing', id, due_at FROM packing ORDER BY due_at NULLS LAST LIMIT 1`

/** Does each piece of work when it is due. With `isLate`, nothing runs in the first 45 minutes of a day. */
async function live(env, context, until, isLate) {
  await provider.scheduled({}, env, context)
  for (;;) {
    const { kind, id, due_at: dueAt } = await env.DB.prepare(NEXT_WORK).first()
    if (dueAt >= until) return
    now = Math.max(now, dueAt, isLate ? startOfDay(dueAt) + 45 * MINUTE : 0)
    const message = { body: { version: 1, kind, resourceId: id }, ack() {} }
    await provider.queue({ queue: 'bench', messages: [message] }, env, context)
  }
}

export default {
  async fetch(request, bindings, context) {
    now = Math.max(now, realNow())
    const queue = { send: async () => {}, sendBatch: async () => {} }
    const env = { ...bindings, RESOURCE_QUEUE: queue, WEBHOOK_QUEUE: queue }
    const { pathname, searchParams } = new URL(request.url)
    if (pathname !== '/live') return provider.fetch(request, env, context)
    isIdle = searchParams.get('use') === 'none'
    await live(env, context, Number(searchParams.get('until')), searchParams.get('use') === 'late')
    return new Response()
  },
}
