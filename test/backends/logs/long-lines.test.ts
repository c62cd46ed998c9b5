import { expect, it } from 'vitest'
import { createLogsWorld } from '../../support/logs-world.ts'

const LIMIT = 256 * 1024
const LONG = 'x'.repeat(300_000)
const TIME = '2095-03-10T10:00:00.000Z'

/** Stores a body with one long line, and returns the entries in the order sent. */
async function storeCut(body) {
  const world = await createLogsWorld()
  const reply = await world.ingest(body)
  const { entries } = await world.search()
  expect(reply.body).toEqual({
    stored: entries.length,
    warning: expect.stringContaining('1 of them had to be cut'),
  })
  return entries.reverse()
}

const line = (message) => ({ message, level: 'error', timestamp: TIME })
const LINES = [line(LONG), line('after')]

it.each([
  ['NDJSON', LINES.map((one) => JSON.stringify(one)).join('\n')],
  ['a stream of objects', LINES.map((one) => JSON.stringify(one)).join('')],
  ['pretty objects', LINES.map((one) => JSON.stringify(one, null, 2)).join('\n')],
  ['an array', JSON.stringify(LINES)],
  ['a pretty array', JSON.stringify(LINES, null, 2)],
])('in %s, a long line keeps its level, its time and its neighbours', async (_name, body) => {
  const [cut, after] = await storeCut(body)
  expect(cut).toMatchObject({ level: 'error', timestamp: TIME })
  expect(cut.message).toMatch(/^x{250000,}…\[cut\]$/)
  expect(cut.fields.cut_from_bytes).toBeGreaterThan(LONG.length)
  expect(after).toEqual(line('after'))
})

it.each([
  ['text', `before\n${LONG}\nafter`, ''],
  ['JSON that does not close', `before\n{"msg":"${LONG}\nafter`, '{"msg":"'],
  ['an array of strings', JSON.stringify(['before', LONG, 'after']), ''],
  ['an item that is not JSON', `[{"msg":"before"},{${LONG}},{"msg":"after"}]`, '{'],
])('cuts and marks %s', async (_name, body, opening) => {
  const messages = (await storeCut(body)).map(({ message }) => message.replace(/x{250000,}/, 'x'))
  expect(messages).toEqual(['before', `${opening}x…[cut]`, 'after'])
})

it('leaves a line of exactly 256 KiB alone, and meters only what it keeps of a longer one', async () => {
  const world = await createLogsWorld()
  expect((await world.ingest('x'.repeat(LIMIT))).body).toEqual({ stored: 1 })
  await world.ingest('y'.repeat(16 * LIMIT))
  await world.run(5000)
  const kept = Buffer.byteLength((await world.messagesOf({ q: '[cut]' }))[0])
  expect(kept).toBeLessThanOrEqual(LIMIT)
  expect((await world.get(world.id)).usage.ingested.used).toBe(LIMIT + kept)
})

it.each([
  ['🙂', '🙂'],
  ['\\ud83d\\ude42', '🙂'],
  ['\\u00e9', 'é'],
  ['\\\\', '\\'],
  ['\\"', '"'],
])('never cuts inside %s', async (written, character) => {
  const world = await createLogsWorld()
  const paddings = Array.from({ length: Buffer.byteLength(written) }, (_, length) => 'a'.repeat(length))
  const long = written.repeat(300_000 / paddings.length)
  await world.ingest(paddings.map((padding) => `{"msg":"${padding}${long}"}`).join('\n'))
  const leftOver = (await world.messagesOf()).map((message) => message.replaceAll(character, ''))
  expect(leftOver.reverse()).toEqual(paddings.map((padding) => `${padding}…[cut]`))
})

it.each([
  ['a long stack', { err: { stack: LONG, code: 'E1' } }, { err: { code: 'E1' } }],
  ['a long list', { ids: Array(100_000).fill('id'), user: 7 }, { user: 7 }],
  [
    'many short fields',
    Object.fromEntries(Array.from({ length: 40_000 }, (_, n) => [`k${n}`, n])),
    { k9: 9 },
  ],
  ['many long fields', Object.fromEntries(Array.from({ length: 50 }, (_, n) => [`k${n}`, LONG])), {}],
])('keeps the message, the level and the time that come after %s', async (_name, extra, fields) => {
  expect(await storeCut(JSON.stringify({ ...extra, ...line('declined') }))).toMatchObject([
    { ...line('declined'), fields },
  ])
})

it("keeps the level of an app's long line inside the shipper's", async () => {
  const shipped = {
    message: JSON.stringify({ msg: LONG, level: 50 }),
    log: { level: 'info' },
    timestamp: TIME,
  }
  expect(await storeCut(JSON.stringify([shipped]))).toMatchObject([
    { level: 'error', timestamp: TIME, message: expect.stringMatching(/^x+…\[cut\]$/) },
  ])
})
