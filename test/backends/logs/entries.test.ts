import { expect, it } from 'vitest'
import { toEntry } from '../../../src/backends/logs/parsing/entry.ts'
import { createLogsWorld } from '../../support/logs-world.ts'

const red = (text) => `\x1b[31m${text}\x1b[39m`
const shipped = (message) => ({ message, log: { level: 'info' }, fly: { app: { name: 'web' } } })

it.each([
  ['each value', { level: red('error'), message: red('declined'), app: red('web') }],
  ['a wrapped line', shipped(JSON.stringify({ level: red('error'), message: red('declined') }))],
  ['the outside of a wrapped line', shipped(red('{"level":"error","message":"declined"}'))],
  ['the codes that grep adds', { level: '\x1b[01;31m\x1b[Kerror\x1b[m\x1b[K', msg: 'declined', app: 'web' }],
])('is found by its level and app, with colours in %s', async (_name, line) => {
  const world = await createLogsWorld()
  await world.ingest(JSON.stringify(line))
  expect(await world.messagesOf({ level: 'error', app: 'web' })).toEqual(['declined'])
})

it.each([
  [{ msg: 'a', card: { state: `is ${red('bad')}` } }, { fields: { card: { state: 'is bad' } } }],
  [shipped(`${red('error')}: declined`), { level: 'error', message: 'error: declined' }],
  [shipped('error rate is 0'), { level: 'info' }],
  [
    { date: 3950589600.25, log: 'from Fluent Bit' },
    { timestamp: '2095-03-10T10:00:00.250Z', message: 'from Fluent Bit' },
  ],
  [
    { message: { id: 1 }, msg: 'text' },
    { message: 'text', fields: { message: { id: 1 } } },
  ],
])('understands %j', async (line, entry) => {
  const world = await createLogsWorld()
  await world.ingest(JSON.stringify(line))
  expect((await world.search()).entries).toMatchObject([entry])
})

it('keeps a time field that disagrees with the time that a line was stored under', () => {
  const line = '{"level":30,"time":"2026-01-02T00:00:00Z","timestamp":"2020-01-01T00:00:00Z","msg":"a"}'
  expect(toEntry(Date.UTC(2020, 0), line, true)).toEqual({
    timestamp: '2020-01-01T00:00:00.000Z',
    level: 'info',
    message: 'a',
    fields: { time: '2026-01-02T00:00:00Z' },
  })
})

const ingestIn = (world, timezone, line) =>
  world.call(world.config.LOGS_TOKEN, 'POST', `${world.config.LOGS_URL}?timezone=${timezone}`, line)

it.each([
  ['Europe/Madrid', '2026-12-21 10:30:00,000', '2026-12-21T09:30'],
  ['Europe/Madrid', 'Jul 1 2026 10:30:00', '2026-07-01T08:30'],
  ['Europe/Madrid', '2026-03-29 03:00:00', '2026-03-29T01:00'],
  ['Europe/Madrid', '2026-10-25 02:30:00', '2026-10-25T00:30'],
  ['Europe/Madrid', '2026-10-25 03:00:00', '2026-10-25T02:00'],
  ['America/New_York', '2026-12-21 12:30:00 PM', '2026-12-21T17:30'],
  ['America/New_York', '2026-12-21T09:30:00Z', '2026-12-21T09:30'],
  ['+05:30', '2026-12-21 15:00', '2026-12-21T09:30'],
  ['-05:00', '2026-12-21 04:30', '2026-12-21T09:30'],
])('with the time zone %s, %s is %s in UTC', async (timezone, time, expected) => {
  const world = await createLogsWorld()
  await ingestIn(world, timezone, { time })
  expect((await world.search()).entries).toMatchObject([{ timestamp: `${expected}:00.000Z` }])
})

it('refuses a time zone that does not exist', async () => {
  expect((await ingestIn(await createLogsWorld(), 'Mars/Olympus', {})).body).toEqual({
    status: 400,
    error: expect.stringContaining('must be a time zone'),
  })
})
