import { deflateSync, gzipSync } from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { createLogsWorld } from '../../support/logs-world.ts'

const MIB = 1024 * 1024
const LINES = [
  { time: '2095-03-10T10:00:00Z', level: 'info', msg: 'café opened' },
  { time: '2095-03-10T10:00:01Z', level: 'error', msg: 'a "quoted", [bracketed} line' },
]
const ENTRIES = LINES.map(({ time, level, msg }) => ({
  timestamp: time.replace('Z', '.000Z'),
  level,
  message: msg,
})).reverse()
const ndjson = LINES.map((line) => JSON.stringify(line)).join('\n')

async function entriesOf(body, headers) {
  const world = await createLogsWorld()
  const reply = await world.ingest(body, headers)
  const { entries } = await world.search()
  expect(reply.body).toEqual({ stored: entries.length })
  return entries
}

it.each([
  ['NDJSON', ndjson],
  ['an array', JSON.stringify(LINES)],
  ['a pretty array with CRLF', JSON.stringify(LINES, null, 2).replaceAll('\n', '\r\n')],
  ['an array with a trailing comma', `[${ndjson.replace('\n', ',')},\n]`],
  ['pretty objects, as jq prints them', LINES.map((line) => JSON.stringify(line, null, '\t')).join('\n')],
  ['a byte-order mark, CRLF and blank lines', `\uFEFF\r\n${ndjson.replace('\n', ' \r\n\r\n \r\n')}\r\n`],
  ["objects with nothing between, as Fluent Bit's stream", ndjson.replace('\n', '')],
  ['objects with spaces between', ndjson.replace('\n', ' \t')],
  ['objects with commas between', ndjson.replace('\n', ',')],
  ['lines that end in commas', `${ndjson.replace('\n', ',\n')},\n`],
  ['pretty objects with nothing between', LINES.map((line) => JSON.stringify(line, null, 2)).join('')],
  ['arrays with nothing between', LINES.map((line) => JSON.stringify([line])).join('')],
  ['joined files, each with a byte-order mark', `\uFEFF${ndjson.replace('\n', '\uFEFF')}`],
  ['a JSON text sequence', `\x1e${ndjson.replace('\n', '\n\x1e')}\n`],
  ['lines in colour', `\x1b[32m${ndjson.replace('\n', '\x1b[39m\n\x1b[31m')}\x1b[39m`],
  ['old Mac line ends', ndjson.replace('\n', '\r')],
  ['UTF-16, as PowerShell saves it', Buffer.from(`\uFEFF${ndjson}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(ndjson, 'utf16le').swap16()],
  [
    'a declared code page',
    Buffer.from(ndjson, 'latin1'),
    { 'Content-Type': 'text/plain; charset=windows-1252' },
  ],
  ['gzip', gzipSync(ndjson), { 'Content-Encoding': 'gzip' }],
  [
    'two gzip files joined, with no header',
    Buffer.concat(ndjson.split('\n').map((line) => gzipSync(`${line}\n`))),
  ],
  ['deflate', deflateSync(ndjson), { 'Content-Encoding': 'deflate' }],
])('%s gives the same entries', async (_name, body, headers) =>
  expect(await entriesOf(body, headers)).toEqual(ENTRIES),
)

it("understands fly-log-shipper's entries and pino's", async () => {
  const shipped = {
    message: 'up',
    timestamp: '2095-03-10T10:00:00.123456789Z',
    log: { level: 'warning' },
    fly: { app: { name: 'web', instance: 'abc' }, region: 'mad' },
    host: 'h',
  }
  const pino = `{"level":50,"time":${Date.parse('2095-03-10T11:00:00Z')},"hostname":"box","name":"api","msg":"down","trace":12345678901234567890}`
  expect(await entriesOf(`[${JSON.stringify(shipped)},${pino}]`)).toEqual([
    {
      timestamp: '2095-03-10T11:00:00.000Z',
      level: 'error',
      app: 'api',
      instance: 'box',
      message: 'down',
      fields: { trace: '12345678901234567890' },
    },
    {
      timestamp: '2095-03-10T10:00:00.123Z',
      level: 'warn',
      app: 'web',
      instance: 'abc',
      region: 'mad',
      message: 'up',
      fields: { host: 'h' },
    },
  ])
})

it("finds an app's own JSON inside the shipper's message", async () => {
  const shipped = {
    message: '{"level":50,"msg":"down","user":7}',
    log: { level: 'info' },
    fly: { app: { name: 'web' } },
  }
  expect(await entriesOf(JSON.stringify([shipped]))).toMatchObject([
    { level: 'error', app: 'web', message: 'down', fields: { user: 7 } },
  ])
})

it('reads the usual timestamps alike, and does not guess at an ambiguous one', async () => {
  const seconds = Date.parse('2026-12-21T09:30:00Z') / 1000
  const forms = [
    ...[seconds, seconds * 1e3, seconds * 1e6, seconds * 1e9, `${seconds}`, `${seconds}.000`],
    ...[
      '2026-12-21 09:30:00',
      '2026-12-21T09:30',
      '2026-12-21 09:30:00.000 AM',
      '2026-12-21 09:30:00:000',
      'Dec 21 2026 09:30:00',
      '\x1b[2m2026-12-21T09:30:00Z\x1b[0m',
      '2026/12/21 09:30:00',
      '2026-12-21 09:30:00,000',
      '2026-12-21 09:30:00 UTC',
    ],
    ...[
      '2026-12-21T11:00:00+01:30',
      '2026-12-21 04:30:00 -0500',
      '2026-12-21T10:30:00+01',
      'Mon, 21 Dec 2026 09:30:00 GMT',
      '21/Dec/2026:10:30:00 +0100',
      '2026-12-21 09:30:00.000 +0000 UTC',
    ],
  ]
  const entries = await entriesOf(
    JSON.stringify([...forms, '01/02/2026 09:30', '20261221093000'].map((time) => ({ time }))),
  )
  expect(entries.slice(2).map(({ timestamp }) => timestamp)).toEqual(
    forms.map(() => '2026-12-21T09:30:00.000Z'),
  )
  expect(entries.slice(0, 2)).toMatchObject(
    ['20261221093000', '01/02/2026 09:30'].map((time) => ({
      timestamp: '2095-03-10T12:00:00.000Z',
      fields: { time },
    })),
  )
})

it.each([
  [
    '[INFO] started\n  at main()\n[1] done\n"quoted"\n42',
    ['[INFO] started', '  at main()', '[1] done', '"quoted"', '42'],
  ],
  ['{"msg":"a"}\n{"msg":"cut\n{"msg":"b"}', ['a', '{"msg":"cut', 'b']],
  ['[{"msg":"a"}, {oops}, "text\\nover lines", 7, null]', ['a', '{oops}', 'text\nover lines', '7', 'null']],
  ['[{"msg":"a"},{"msg":"cut', ['a', '{"msg":"cut']],
  ['{"msg":"a"}{oops}{"msg":"b"}{"msg":"cut\n{"msg":"c"}', ['a', '{oops}', 'b', '{"msg":"cut', 'c']],
  ['{"a":1} was sent\n{"a":1} [ok]\n{a}{b}', ['{"a":1} was sent', '{"a":1} [ok]', '{a}{b}']],
  ['Started\n{"msg":"a"}{"msg":"b"} done', ['Started', 'a', 'b', 'done']],
  ['{}\n{oops}\n[ ]\n[\n]', ['', '{oops}', '[ ]', '[', ']']],
  [`{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`, [`{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`]],
  ['\u001b[1;32mINFO\u001b[0m up', ['INFO up']],
  ['[]\n[1, 2]\n[1, retry\nthird]', ['[]', '[1, 2]', '[1, retry', 'third]']],
  ['Exported logs\n[{"msg":"a"},{"msg":"b"}]', ['Exported logs', 'a', 'b']],
  ['["a", "b"]\n', ['a', 'b']],
  ['[]', []],
  [undefined, []],
])('keeps as text what it cannot parse, case %#', async (body, messages) => {
  expect((await entriesOf(body)).map(({ message }) => message).reverse()).toEqual(messages)
})

it('keeps a line in an undeclared code page, and says what happened to it', async () => {
  const world = await createLogsWorld()
  const { body } = await world.ingest(Buffer.from('plain\ncafé', 'latin1'))
  expect(body).toEqual({ stored: 2, warning: expect.stringContaining('in 1 of them. Name the charset') })
  expect(await world.messagesOf()).toEqual(['caf\uFFFD', 'plain'])
})

it('keeps characters whole across a large body', async () => {
  const line = `a${'🙂'.repeat(50_000)}`
  const entries = await entriesOf(Buffer.from(`\uFEFF${`${line}\n`.repeat(4)}`, 'utf16le'))
  expect(entries.map(({ message }) => message === line)).toEqual([true, true, true, true])
})

it.each([
  ['objects on one line', '{"a":1}'],
  ['arrays on one line', '[{"a":1}]'],
  ['lines that end in an open object', '{}{\n'],
  ['arrays that never close', '[{"a":1},\n'],
])('splits many %s in one pass', async (_name, piece) => {
  const { body } = await (await createLogsWorld()).ingest(piece.repeat(200_000))
  expect(body.stored).toBeGreaterThanOrEqual(200_000)
})

describe('limits', () => {
  const line = `${'x'.repeat(1023)}\n`

  it('takes exactly 16 MiB', async () => {
    expect((await (await createLogsWorld()).ingest(line.repeat(16 * 1024))).body).toEqual({
      stored: 16 * 1024,
    })
  })

  it.each([
    ['one byte more', () => `${line.repeat(16 * 1024)}x`, 413, '16 MiB'],
    [
      'a stream that never ends',
      () => new ReadableStream({ type: 'bytes', pull: (stream) => stream.enqueue(new Uint8Array(MIB)) }),
      413,
      '16 MiB',
    ],
    ['a gzip bomb', () => Buffer.concat(Array(2000).fill(gzipSync(Buffer.alloc(MIB)))), 413, '16 MiB'],
    ['too many lines', () => 'x\n'.repeat(500_001), 413, '500,000 lines'],
    ['too many items', () => `[${'1,'.repeat(500_001)}1]`, 413, '500,000 lines'],
    ['gzip that is cut short', () => gzipSync(line.repeat(99)).subarray(0, 60), 400, 'damaged or cut short'],
  ])('refuses %s, and stores nothing', async (_name, body, status, reason) => {
    const world = await createLogsWorld()
    expect((await world.ingest(body())).body).toEqual({ status, error: expect.stringContaining(reason) })
    expect(await world.messagesOf()).toEqual([])
  })

  it.each([
    [{ 'Content-Encoding': 'zstd' }, 'gzip or deflate'],
    [{ 'Content-Type': 'text/plain; charset=klingon' }, 'charset klingon'],
  ])('names what it cannot decode in %j', async (headers, reason) => {
    expect((await (await createLogsWorld()).ingest('line', headers)).body).toEqual({
      status: 415,
      error: expect.stringContaining(reason),
    })
  })
})
