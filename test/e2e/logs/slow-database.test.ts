// On wrangler's runtime, where a promise rejects for other requests once its own has ended. The pool's is older.
import { expect, it } from 'vitest'
import { startLogsProvider } from './provider.ts'

const createStore = await startLogsProvider('test/e2e/logs/slow-worker.ts')

async function statusesOf(stores, delay) {
  const read = async ({ direct }) => {
    const reply = await fetch(`${direct.url}?d1_delay=${delay}`, { headers: { Authorization: direct.token } })
    await reply.arrayBuffer()
    return reply.status
  }
  return Promise.all(stores.map(read))
}

const stores = []
for (let count = 0; count < 100; count++) stores.push(await createStore('starter'))

it('80 first requests at once all get through to a D1 that is 250 ms away', async () => {
  expect(await statusesOf(stores.slice(0, 80), 250)).toEqual(Array(80).fill(200))
})

it('when D1 stalls, each request gets 503, also one that waits for the same rows as another', async () => {
  const unseen = stores.slice(80)
  expect(await statusesOf([...unseen, ...unseen, ...unseen], 20_000)).toEqual(Array(60).fill(503))
  await expect.poll(() => statusesOf(unseen, 0), { timeout: 30_000 }).toEqual(Array(20).fill(200))
})
