// A fast path for what fly-log-shipper sends: compact JSON objects, each with a `timestamp` in UTC. One
// regular expression finds an object's end, validates it and reads its time, faster than JSON.parse could.
import { SECOND } from '../../../lib/time.ts'
import { NAMES_OVERRIDING_TIMESTAMP } from './dialects.ts'
import { MAX_LINE_BYTES, textOf } from './slices.ts'
import type { Line } from './split-lines.ts'
import { parseTimestamp } from './timestamp.ts'

const PLAIN = String.raw`[^"\\\x00-\x1f]*`
const STRING = String.raw`"${PLAIN}(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})${PLAIN})*"`
const SCALAR = String.raw`${STRING}|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null`

const scalarOrObjectOf = (value: string): string =>
  String.raw`${SCALAR}|\{(?:${STRING}:(?:${value})(?:,(?=")|(?=\})))*\}`

const OTHER_NAME = `"(?!(?:timestamp|${NAMES_OVERRIDING_TIMESTAMP.join('|')})")${PLAIN}"`
const MEMBER = `${OTHER_NAME}:(?:${scalarOrObjectOf(scalarOrObjectOf(SCALAR))})`
/** Captures the minute, the seconds and the milliseconds. */
const TIMESTAMP = String.raw`"timestamp":"(\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):\d\d):([0-5]\d)(?:\.(\d{1,3})\d{0,6})?Z"`
const OBJECT = new RegExp(String.raw`\{(?:${MEMBER},)*${TIMESTAMP}(?:,${MEMBER})*\}`, 'y')

/** Splits a small body that holds only such objects, as an array or NDJSON. Returns undefined for any other. */
export function shippedLines(body: Uint8Array): Line[] | undefined {
  if (body.length > MAX_LINE_BYTES) return undefined
  const all = textOf(body, { start: 0, end: body.length }).replace(/\n$/, '')
  const isArray = all.startsWith('[') && all.endsWith(']')
  const [first, last, separator] = isArray ? [1, all.length - 1, ','] : [0, all.length, '\n']
  const lines: Line[] = []
  // Parsing a date is slow and most lines share a minute with the previous line, so the last minute is
  // cached.
  let lastMinute: string | undefined
  let minuteStart: number | undefined
  for (let start = first; ; start = OBJECT.lastIndex + 1) {
    OBJECT.lastIndex = start
    const match = OBJECT.exec(all)
    if (!match) return undefined
    const [text, minute, seconds, fraction = ''] = match
    if (minute !== lastMinute) minuteStart = parseTimestamp(`${minute}:00Z`)
    lastMinute = minute
    if (minuteStart === undefined) return undefined
    lines.push({ text, time: minuteStart + Number(seconds) * SECOND + Number(fraction.padEnd(3, '0')) })
    if (OBJECT.lastIndex === last) return lines
    if (all[OBJECT.lastIndex] !== separator) return undefined
  }
}
