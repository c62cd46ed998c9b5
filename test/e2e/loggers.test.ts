// Real loggers in their common set-ups, through ingest and search.
import { spawnSync } from 'node:child_process'
import { Writable } from 'node:stream'
import bunyan from 'bunyan'
import pino from 'pino'
import { describe, expect, it, vi } from 'vitest'
import winston from 'winston'
import { launch } from '../support/process.ts'
import { startLogsProvider } from './logs/provider.ts'

const createStore = await startLogsProvider('src/index.ts')

const ZONE = 'Asia/Kolkata'
/** Far from the time of arrival, which a line whose own time is missed would get. */
const THEN = '2024-05-06T15:08:09.000Z'
const LONG = 'x'.repeat(300_000)
const CUT = expect.stringMatching(/^x{100000,}…\[cut\]$/)

/** What `log` writes to a stream, with the clock at THEN in ZONE. */
async function outputOf(log) {
  let output = ''
  const stream = new Writable({
    write(chunk, _encoding, done) {
      output += chunk
      done()
    },
  })
  vi.stubEnv('TZ', ZONE)
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(THEN) })
  try {
    log(stream)
    await new Promise(setImmediate)
  } finally {
    vi.useRealTimers().unstubAllEnvs()
  }
  return output
}

/** Stores the output, checks each line's level and message, and returns the entries in the order logged. */
async function expectLines(output, lines, query) {
  const store = await createStore()
  expect((await (await store.ingest(output, query)).json()).stored).toBe(lines.length)
  const entries = (await store.search()).reverse()
  expect(entries.map(({ level, message }) => [level, message])).toEqual(lines)
  const errors = entries.filter(({ level }) => level === 'error')
  expect((await store.search({ level: 'error' })).reverse()).toEqual(errors)
  return entries
}

const timesOf = (entries) => [...new Set(entries.map(({ timestamp }) => timestamp))]

describe('pino', () => {
  it.each([
    ['its defaults', {}, 'info'],
    ['no pid or hostname, and seconds', { base: null, timestamp: pino.stdTimeFunctions.unixTime }, 'info'],
    ['another message key', { messageKey: 'message', nestedKey: 'payload' }, 'info'],
    [
      'names for levels, and ISO times',
      {
        formatters: { level: (label) => ({ level: label.toUpperCase() }) },
        timestamp: pino.stdTimeFunctions.isoTime,
      },
      'notice',
    ],
  ])('with %s', async (_name, options, noticeLevel) => {
    const output = await outputOf((stream) => {
      const log = pino({ level: 'trace', customLevels: { notice: 35 }, ...options }, stream)
      log.trace('café %s', '🙂')
      log.child({ request: 1 }).debug('two\nlines')
      log.notice('a custom level')
      log.warn({ id: 2n ** 64n }, 'a big number')
      log.info({ message: 'theirs', timestamp: '2020-01-01T00:00:00Z' }, 'own fields')
      log.error({ level: 'gold', time: 12 }, 'repeated names')
      log.error(new Error('declined'))
      log.info({ user: 7 })
      log.info(false)
      log.fatal(LONG)
    })
    const entries = await expectLines(output, [
      ['trace', 'café 🙂'],
      ['debug', 'two\nlines'],
      [noticeLevel, 'a custom level'],
      ['warn', 'a big number'],
      ['info', 'own fields'],
      ['error', 'repeated names'],
      ['error', 'declined'],
      ['info', ''],
      ['info', 'false'],
      ['fatal', CUT],
    ])
    expect(timesOf(entries)).toEqual([THEN])
    expect(JSON.stringify(entries[3].fields)).toContain('"id":"18446744073709551616"')
    expect(JSON.stringify(entries[5].fields)).toContain('"level":"gold","time":12')
  })
})

describe('bunyan', () => {
  it.each([
    ['its defaults', {}],
    ['serializers and sources', { serializers: bunyan.stdSerializers, src: true }],
  ])('with %s', async (_name, options) => {
    const output = await outputOf((stream) => {
      const log = bunyan.createLogger({ name: 'shop', level: 'trace', stream, ...options })
      const circular = {}
      circular.self = circular
      log.trace('café %s', '🙂')
      log.child({ request: 1 }).debug('two\nlines')
      log.info({ message: 'theirs', timestamp: '2020-01-01T00:00:00Z' }, 'own fields')
      log.warn({ circular }, 'a circle')
      log.error(new Error('declined'))
      log.fatal(LONG)
    })
    const entries = await expectLines(output, [
      ['trace', 'café 🙂'],
      ['debug', 'two\nlines'],
      ['info', 'own fields'],
      ['warn', 'a circle'],
      ['error', 'declined'],
      ['fatal', CUT],
    ])
    expect(timesOf(entries)).toEqual([THEN])
    expect(entries[2]).toMatchObject({ app: 'shop', fields: { message: 'theirs' } })
  })
})

describe('winston', () => {
  const { combine, colorize, errors, json, logstash, metadata, simple, splat, timestamp } = winston.format
  const loggerFor = (stream, ...formats) =>
    winston.createLogger({
      level: 'silly',
      format: combine(errors({ stack: true }), splat(), ...formats),
      transports: [new winston.transports.Stream({ stream })],
    })

  it.each([
    ['JSON', [timestamp(), json()]],
    ['coloured levels', [colorize(), timestamp(), json()]],
    ['coloured lines', [timestamp(), json(), colorize({ all: true })]],
    ['metadata', [timestamp(), metadata(), json()]],
    ["Logstash's format", [timestamp(), logstash()]],
    ['indentation', [timestamp(), json({ space: 2 })]],
    ['local time', [timestamp({ format: 'YYYY-MM-DD HH:mm:ss' }), json()], { timezone: ZONE }],
    ['a 12-hour clock', [timestamp({ format: 'YYYY-MM-DD hh:mm:ss.SSS A' }), json()], { timezone: ZONE }],
  ])('with %s', async (_name, formats, query = {}) => {
    const output = await outputOf((stream) => {
      const log = loggerFor(stream, ...formats)
      log.debug('café %s', '🙂')
      log.http('two\nlines')
      log.info('own fields', { msg: 'theirs', time: '2020-01-01T00:00:00Z', id: 2n ** 64n })
      log.info({ user: 7 })
      log.error(new Error('declined'))
      log.warn(LONG)
    })
    const lines = [
      ['debug', 'café 🙂'],
      ['http', 'two\nlines'],
      ['info', 'own fields'],
      ['info', '{"user":7}'],
      ['error', 'declined'],
      ['warn', CUT],
    ]
    expect(timesOf(await expectLines(output, lines, query))).toEqual([THEN])
  })

  it('with coloured text', async () => {
    const output = await outputOf((stream) => loggerFor(stream, colorize(), simple()).error('declined'))
    expect(output).toContain('\x1b[31m')
    await expectLines(output, [['error', 'error: declined']])
  })
})

describe("Python's logging", () => {
  // Debian's package is for Debian's Python, which may not be the first on the PATH.
  const python = ['python3', '/usr/bin/python3'].find(
    (program) => spawnSync(program, ['-c', 'import pythonjsonlogger']).status === 0,
  )

  it.each([
    ['asctime', { timezone: ZONE }],
    ...['an offset', 'created', 'timestamp', 'numeric levels', 'indentation'].map((setUp) => [setUp, {}]),
    ['renamed fields', {}],
  ])('with %s', async (setUp, query) => {
    expect(
      python,
      'This test needs python-json-logger: apt-get install python3-pythonjsonlogger',
    ).toBeDefined()
    const start = Date.now() - 1000
    const { stdout } = await launch(python, ['test/e2e/logs/python-logger.py', setUp], { env: { TZ: ZONE } })
      .done
    const end = Date.now()
    const lines = [
      ['debug', 'café 🙂'],
      ['info', 'two\nlines'],
      ['info', 'between levels'],
      ['warn', 'odd numbers'],
      ['info', 'own fields'],
      ['info', 'a dict'],
      ['error', 'declined'],
      ['fatal', CUT],
    ]
    const entries = await expectLines(stdout, lines, query)
    expect(timesOf(entries).filter((time) => Date.parse(time) < start || Date.parse(time) > end)).toEqual([])
    expect(entries[3].fields).toMatchObject({ id: '18446744073709551616', ratio: 'NaN', limit: '-Infinity' })
    expect(entries[6].fields.exc_info).toContain('ZeroDivisionError')
  })
})
