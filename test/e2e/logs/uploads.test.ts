import { request } from 'node:http'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { startLogsProvider } from './provider.ts'

const createStore = await startLogsProvider('src/index.ts')
const linesOf = (mebibytes) => Buffer.from(`${'x'.repeat(1023)}\n`.repeat(mebibytes * 1024))

/** Sends `sent`, and leaves the request open. */
function startUpload({ direct }, sent, headers) {
  const upload = request(direct.url, {
    method: 'POST',
    agent: false,
    headers: { Authorization: direct.token, ...headers },
  })
  const reply = new Promise((resolve) =>
    upload.on('response', (response) => resolve(response.resume())).on('error', resolve),
  )
  upload.write(sent)
  return { upload, reply }
}

it.each([
  ['with a length', { 'Content-Length': 16 * 2 ** 20 }],
  ['with no length', {}],
])(
  'while an upload %s is open, another large one gets 503 and a small one is stored',
  async (_name, headers) => {
    const store = await createStore('pro')
    const large = gzipSync(linesOf(12))
    const statusOfLarge = async () => (await store.ingest(large)).status
    const { upload, reply } = startUpload(store, linesOf(15), headers)
    await expect.poll(statusOfLarge, { timeout: 20_000, interval: 500 }).toBe(503)
    expect((await store.ingest(large)).headers.get('Retry-After')).toBe('2')
    expect((await store.ingest('small')).status).toBe(200)
    upload.end(linesOf(1))
    expect((await reply).statusCode).toBe(200)
    expect(await statusOfLarge()).toBe(200)
  },
)

it('frees the memory of an upload whose client goes away', async () => {
  const store = await createStore('pro')
  const large = gzipSync(linesOf(12))
  const statusOfLarge = async () => (await store.ingest(large)).status
  const { upload } = startUpload(store, linesOf(1), { 'Content-Length': 16 * 2 ** 20 })
  await expect.poll(statusOfLarge, { timeout: 20_000, interval: 500 }).toBe(503)
  upload.destroy()
  await expect.poll(statusOfLarge, { timeout: 60_000, interval: 500 }).toBe(200)
})

it('of six large uploads at once, stores some whole and answers the rest with 503', async () => {
  const store = await createStore('pro')
  const replies = await Promise.all(Array.from({ length: 6 }, () => store.ingest(linesOf(15))))
  const statuses = replies.map(({ status }) => status)
  expect(statuses).toContain(200)
  expect(statuses.filter((status) => status !== 200 && status !== 503)).toEqual([])
})
