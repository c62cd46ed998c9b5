// A provider whose clock the benchmark moves ahead, and which counts what its queue consumer asks of D1.
import { DAY, dayOf, HOUR } from '../../src/lib/time.ts'
import { createProvider } from '../../src/public.ts'

export { LogStore } from '../../src/index.ts'
export { BareStore } from '../floor.ts'

const realNow = Date.now
let offset = 0
Date.now = () => realNow() + offset

const calls = { label: 'Calls', unit: 'calls', included: 1000, price: { cents: 1, per: 10_000 } }
const provider = createProvider({
  backend: {
    plans: { starter: { label: 'Starter', monthlyCents: 1500, meters: { calls } } },
    usageIntervalSeconds: HOUR / 1000,
    credentials: () => ({ config: {} }),
    converge: async () => ({ status: 'ready' }),
    destroy: async () => {},
    // One call a second, so that each reading has something to store.
    usage: async () => [
      { day: dayOf(Date.now() - DAY), meter: 'calls', total: DAY / 1000 },
      { day: dayOf(Date.now()), meter: 'calls', total: Math.floor((Date.now() % DAY) / 1000) },
    ],
  },
})

let counts = { trips: 0, receipts: 0 }

const counting = (db) => ({
  prepare(text) {
    if (text.includes('INTO receipts')) counts.receipts++
    return db.prepare(text)
  },
  batch(statements) {
    counts.trips++
    return db.batch(statements)
  },
})

/** The baseline: round trips that each write one row, as many at once as a consumer has. */
function writeRows(db, count) {
  const write = () => db.prepare('INSERT INTO receipts VALUES (0, ?)').bind(crypto.randomUUID())
  const connection = async () => {
    for (let done = 0; done < count / 5; done++) await db.batch([write()])
  }
  return Promise.all(Array.from({ length: 5 }, connection))
}

export default {
  queue: (batch, env, context) => provider.queue(batch, { ...env, DB: counting(env.DB) }, context),
  async fetch(request, env, context) {
    const { pathname, searchParams } = new URL(request.url)
    if (pathname.startsWith('/flyio/')) return provider.fetch(request, env, context)
    if (pathname === '/clock') {
      offset = Number(searchParams.get('at')) - realNow()
      counts = { trips: 0, receipts: 0 }
    }
    if (pathname === '/sweep') await provider.scheduled({}, env, context)
    if (pathname === '/write') await writeRows(env.FLOOR_DB, Number(searchParams.get('count')))
    return Response.json({ ...counts, now: Date.now() })
  },
}
