// One Worker that serves the product, the floor and the benchmark's own routes.
import { importMacaroon, newMacaroon } from 'macaroon'
import product from '../src/index.ts'

import { caveat, findRefusal, formatTokens, mint, parseTokens, verify } from '../src/macaroon/index.ts'
import { floor } from './floor.ts'

export { LogStore } from '../src/index.ts'
export { BareStore } from './floor.ts'

const key = new Uint8Array(32)

/** Each verifier parses a token with five caveats, verifies its signature, and checks the caveats. */
const VERIFIERS = {
  async ours() {
    const caveats = [
      caveat('Organization', { id: 1, mask: 'rwcdC' }),
      caveat('Apps', { apps: { 2: 'rwcdC' } }),
      caveat('Commands', [{ args: ['logs'] }]),
      caveat('Action', 'r'),
      caveat('ValidityWindow', { not_before: 0, not_after: 2 ** 33 }),
    ]
    const text = formatTokens([
      await mint({ key, kid: key.slice(12), location: 'https://provider.example', caveats }),
    ])
    const access = { org: 1n, app: 2n, action: 'r', command: ['logs', 'read'] }

    return async () => {
      if (findRefusal(await verify(parseTokens(text)[0], key), access)) throw new Error('refused')
    }
  },
  async theirs() {
    const conditions = ['org = 1', 'app = 2', 'command = logs', 'action = r', 'time < 8589934592']
    const macaroon = newMacaroon({
      rootKey: key,
      identifier: key.slice(12),
      location: 'https://provider.example',
      version: 2,
    })
    for (const condition of conditions) macaroon.addFirstPartyCaveat(condition)
    const text = JSON.stringify(macaroon.exportJSON())
    return async () =>
      importMacaroon(JSON.parse(text)).verify(key, (condition) =>
        conditions.includes(condition) ? null : 'refused',
      )
  },
}

/** Counts round trips and rows, and makes each round trip `delay` ms longer. */
function meter(db, cost, delay = 0) {
  const count = async (results) => {
    if (delay > 0) await scheduler.wait(delay)
    cost.trips++
    for (const { meta } of [results].flat()) {
      cost.read += meta.rows_read
      cost.written += meta.rows_written
    }
    return results
  }
  return {
    prepare: (text) => ({
      bind(...values) {
        const real = db.prepare(text).bind(...values)
        return { real, all: () => real.all().then(count) }
      },
    }),
    batch: (statements) => db.batch(statements.map(({ real }) => real)).then(count),
  }
}

const distant = (env) => (env.D1_DELAY ? { ...env, DB: meter(env.DB, {}, env.D1_DELAY) } : env)

export default {
  queue: (batch, env, context) => product.queue(batch, distant(env), context),
  async fetch(request, env, context) {
    const { pathname, searchParams } = new URL(request.url)
    if (pathname === '/nothing') return new Response()
    if (pathname.startsWith('/floor/enqueuing/')) context.waitUntil(env.RESOURCE_QUEUE.send({ version: 1 }))
    if (pathname.startsWith('/floor/')) return floor(request, env)
    if (pathname === '/verify') {
      const once = await VERIFIERS[searchParams.get('by')]()
      for (let count = Number(searchParams.get('times')); count > 0; count--) await once()
      return new Response()
    }
    const database = request.headers.get('X-Database')
    if (!database && pathname.startsWith('/flyio/')) return product.fetch(request, distant(env), context)

    // Runs any of the three handlers on the chosen database, and reports the D1 cost in the X-Cost header.
    const cost = { trips: 0, read: 0, written: 0 }
    const metered = { ...env, DB: meter(env[database ?? 'DB'], cost) }
    let response = Response.json({})
    if (pathname === '/sweep') await product.scheduled({}, metered, context)
    else if (pathname === '/consume') {
      const message = { body: { version: 1, ...Object.fromEntries(searchParams) }, ack() {} }
      await product.queue({ queue: 'bench', messages: [message] }, metered, context)
    } else {
      // A reply that is streamed goes on reading until its end.
      const streamed = await product.fetch(request, metered, context)
      response = new Response(streamed.body && (await streamed.arrayBuffer()), streamed)
    }
    response.headers.set('X-Cost', JSON.stringify(cost))
    return response
  },
}
