import { expect, it } from 'vitest'
import { shippedLines } from '../../../src/backends/logs/parsing/shipper-fast-path.ts'
import { splitLines } from '../../../src/backends/logs/parsing/split-lines.ts'
import { parseTimestamp } from '../../../src/backends/logs/parsing/timestamp.ts'
import { toBatch } from '../../../src/backends/logs/storage/chunks.ts'

const SHIPPED = String.raw`{"event":{"provider":"app"},"fly":{"app":{"name":"web"},"region":"mad"},"message":"é \"a\" \u001b","n":-1.5e3,"timestamp":"2095-03-10T10:00:00.012345678Z","up":null}`
const CHARACTERS = [...'"\\{}[],: \n\r\t0-.eZ\0\u00a0\u2028\ufeff', '']
const EARLIER = '"2090-01-01T00:00:00Z"'
const MEMBERS = [
  ...['timestamp', '@timestamp', 'time', 'ts', 'asctime', '\\u0074imestamp'].map(
    (name) => `"${name}":${EARLIER},`,
  ),
  `"level":30,"time":${EARLIER},`,
  `"levelname":"INFO","created":${EARLIER},`,
]

function stored(lines) {
  const { chunks, ...counts } = toBatch(lines, 0)
  return JSON.stringify([
    counts,
    chunks.map((chunk) => ({ ...chunk, data: Buffer.from(chunk.data).toString() })),
  ])
}

function* variantsOf(text) {
  for (let at = 0; at <= text.length; at++)
    for (const piece of [...CHARACTERS, ...MEMBERS])
      for (const removed of [0, 1]) yield text.slice(0, at) + piece + text.slice(at + removed)
}

it.each([
  ['an array', `[${SHIPPED},${SHIPPED}]`],
  ['NDJSON', `${SHIPPED}\n${SHIPPED}\n`],
])('the shortcut takes %s, and stores what the long way would after any one change', (_name, text) => {
  expect(shippedLines(Buffer.from(text))).toHaveLength(2)
  const differing = variantsOf(text).filter((variant) => {
    const body = Buffer.from(variant)
    const lines = shippedLines(body)
    return lines && stored(lines) !== stored(splitLines(body))
  })
  expect([...differing]).toEqual([])
})

it.each([
  '10:00:00',
  '10:00:00.5',
  '10:00:00.000999999',
  '23:59:59.9999',
  '24:00:00',
  '10:00:60',
  '25:00:00',
])('reads %s alike with Z and with an offset', (time) =>
  expect(parseTimestamp(`2095-02-30T${time}Z`)).toBe(parseTimestamp(`2095-02-30T${time}+00:00`)),
)

it('the shortcut gives each line the time that the long way does, as minutes and days change', () => {
  const times = ['23:58:59.9999', '23:59:00', '23:59:00.5', '23:59:07.05', '23:58:01.000999999', '00:00:00']
  const stamps = ['2095-02-28', '2095-03-01'].flatMap((day) => times.map((time) => `${day}T${time}Z`))
  const body = Buffer.from(JSON.stringify(stamps.map((timestamp) => ({ timestamp }))))
  expect(shippedLines(body).map(({ time }) => time)).toEqual(stamps.map(Date.parse))
})
