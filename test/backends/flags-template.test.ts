// The default template against a KV that is as strict as Cloudflare's, which the local one is not.
import { expect, it } from 'vitest'
import { backend } from '../../template/src/backend.ts'
import { createWorld, MINUTE } from '../support/world.ts'

/** A key takes one write a second of real time, and a place that has not seen a write finds nothing. */
function strictKv() {
  const [values, writtenAt] = [new Map(), new Map()]
  const kv = {
    values,
    isBehind: false,
    get: async (key) => (kv.isBehind ? null : (values.get(key) ?? null)),
    async put(key, value) {
      if (performance.now() - writtenAt.get(key) < 990)
        throw new Error('KV PUT failed: 429 Too Many Requests')
      writtenAt.set(key, performance.now())
      values.set(key, value)
    },
    delete: async (key) => values.delete(key),
  }
  return kv
}

async function setUp() {
  const FLAGS = strictKv()
  const world = await createWorld({ backend, env: { FLAGS } })
  const { config } = await world.createReady({ id: 'e' })
  const headers = { Authorization: config.FLAGS_TOKEN }
  const put = async (body) => (await world.fetch(config.FLAGS_URL, { method: 'PUT', headers, body })).status
  return { world, FLAGS, put }
}

it('a converge that cannot see the flags yet does not erase them', async () => {
  const { world, FLAGS, put } = await setUp()
  await put('beta=on')
  FLAGS.isBehind = true
  await world.fly('PATCH', '/extensions/e', { name: 'renamed' })
  await world.run(MINUTE)
  expect([(await world.get('e')).status, FLAGS.values.get('e')]).toEqual(['ready', 'beta=on'])
})

it('two writes in one second both succeed, and a crowd of them gets 429 and no 500', async () => {
  const { FLAGS, put } = await setUp()
  expect([await put('a'), await put('b'), FLAGS.values.get('e')]).toEqual([204, 204, 'b'])
  expect(new Set(await Promise.all(Array.from('cdefg', put)))).toEqual(new Set([204, 429]))
})
