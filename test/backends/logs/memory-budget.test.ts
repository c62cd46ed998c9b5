// Uploads that share an isolate's memory. test/e2e/logs/uploads.test.ts has them over real connections.
import { gzipSync } from 'node:zlib'
import { expect, it, vi } from 'vitest'
import { createLogsWorld } from '../../support/logs-world.ts'
import { SECOND } from '../../support/world.ts'

const MIB = 1024 * 1024
const linesOf = (mebibytes) => Buffer.from(`${'x'.repeat(1023)}\n`.repeat(mebibytes * 1024))
const lengthOf = (mebibytes) => ({ 'Content-Length': String(mebibytes * MIB) })

/** Resolves once the Worker has read `sent` and waits for more. */
async function startUpload(world, sent, headers) {
  const waiting = Promise.withResolvers()
  const body = new ReadableStream({
    type: 'bytes',
    start: (stream) => stream.enqueue(new Uint8Array(sent)),
    pull: waiting.resolve,
  })
  const reply = world.ingest(body, headers)
  const stream = await waiting.promise
  const finish = (rest) => {
    stream.enqueue(new Uint8Array(rest))
    stream.close()
    return reply
  }
  return { reply, finish, fail: () => stream.error(new Error('The client went away.')) }
}

it.each([
  ['with a length', () => linesOf(10), lengthOf(10)],
  ['with no length', () => linesOf(10)],
  ['that is small until it is inflated', () => gzipSync(linesOf(10))],
])(
  'asks a large upload %s to come back when another has ended, and takes small ones',
  async (_name, body, headers) => {
    const world = await createLogsWorld()
    const first = await startUpload(world, linesOf(1), lengthOf(16))
    const refusal = await world.ingest(body(), headers)
    expect([refusal.status, refusal.headers.get('Retry-After')]).toEqual([503, '2'])
    expect((await world.ingest('small')).status).toBe(200)
    expect((await first.finish(linesOf(15))).body).toEqual({ stored: 16 * 1024 })
    expect((await world.ingest(body(), headers)).body).toEqual({ stored: 10 * 1024 })
    expect((await world.search({ limit: 1 })).tail).toBe(26 * 1024 + 1)
  },
)

it('takes small requests when the memory budget is used up, and frees it when uploads break off', async () => {
  const world = await createLogsWorld()
  const uploads = [
    await startUpload(world, linesOf(1), lengthOf(16)),
    await startUpload(world, linesOf(1), lengthOf(8)),
  ]
  expect((await world.ingest(linesOf(1))).status).toBe(503)
  for (const body of [linesOf(0.25), gzipSync(linesOf(0.25))])
    expect((await world.ingest(body)).status).toBe(200)
  for (const { fail, reply } of uploads) {
    fail()
    await reply
  }
  expect((await world.ingest(linesOf(16))).status).toBe(200)
})

it('frees the memory that a stalled request reserved', async () => {
  const world = await createLogsWorld()
  const lost = await startUpload(world, linesOf(1), lengthOf(16))
  world.jump(31 * SECOND)
  expect((await world.ingest(linesOf(10))).status).toBe(200)
  lost.fail()
  await lost.reply
})

it('answers 408 to an upload that stalls', async () => {
  const world = await createLogsWorld()
  const timers = vi.spyOn(globalThis, 'setTimeout')
  const stalled = await startUpload(world, linesOf(1 / 8), lengthOf(16))
  const [giveUp] = timers.mock.calls.findLast(([, wait]) => wait === 30 * SECOND)
  giveUp()
  expect((await stalled.reply).status).toBe(408)
  expect((await world.ingest(linesOf(10))).status).toBe(200)
})

it.each(['2', '200'])('keeps the whole of a body that is said to have %s bytes', async (length) => {
  const world = await createLogsWorld()
  await world.ingest('one whole line', { 'Content-Length': length })
  expect(await world.messagesOf()).toEqual(['one whole line'])
})
