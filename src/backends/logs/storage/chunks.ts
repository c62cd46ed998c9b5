// Lines are stored many to a row, since Cloudflare bills per row. In format 1, a chunk is UTF-8 with a
// record per line: Unix milliseconds, then a tab before JSON or a space before text, then the line as sent.

import { utf8 } from '../../../lib/bytes.ts'
import { tooLarge } from '../../../lib/http-errors.ts'
import { MINUTE } from '../../../lib/time.ts'
import { type Entry, timeOf, toEntry } from '../parsing/entry.ts'
import type { Line } from '../parsing/split-lines.ts'
import { UTC, type Zone } from '../parsing/zones.ts'

const CHUNK_LENGTH = 256 * 1024
const WIDE_GAP = MINUTE
const MAX_CUTS = 2
/**
 * A call to a Durable Object can carry 32 MiB. Only a body that grows when converted to UTF-8 comes near
 * that.
 */
export const MAX_BATCH_BYTES = 30 * 1024 * 1024
/**
 * The bytes that a record adds to a line: 13 digits (since September 2001), the tab or space, and a line
 * feed.
 */
export const USUAL_FRAMING = 15

export const tooMuchText = (): Error =>
  tooLarge('The lines take too much room as UTF-8. Send smaller batches.')

export interface Chunk {
  lines: number
  oldest: number
  newest: number
  data: ArrayBuffer
}

export interface Counts {
  lines: number
  /** What is metered: the lines in UTF-8, without what separates them. */
  bytes: number
  /** How many lines had bytes that are not UTF-8. */
  damaged: number
  /** How many lines were too long, and were cut. */
  cut: number
}

export interface Batch extends Counts {
  chunks: Chunk[]
}

interface Stamped {
  time: number
  record: string
}

/**
 * Search reads chunks in order of their newest line, so one line from a wrong clock would put its whole chunk
 * out of order. This splits the lines at their widest gaps in time, at most MAX_CUTS times, since each part
 * costs a row.
 */
function splitByTime(lines: Stamped[]): Stamped[][] {
  const first = lines[0]?.time ?? 0
  if (lines.every(({ time }) => Math.abs(time - first) <= WIDE_GAP)) return [lines]
  const times = new Float64Array(lines.map(({ time }) => time)).sort()
  const gaps: { at: number; width: number }[] = []
  times.forEach((at, index) => {
    const width = at - (times[index - 1] ?? at)
    if (width > WIDE_GAP) gaps.push({ at, width })
  })
  if (gaps.length === 0) return [lines]
  const cuts = gaps.sort((a, b) => b.width - a.width).slice(0, MAX_CUTS)
  return [...Map.groupBy(lines, ({ time }) => cuts.filter(({ at }) => at <= time).length).values()]
}

function toChunk(lines: Stamped[]): Chunk {
  return {
    lines: lines.length,
    oldest: lines.reduce((oldest, { time }) => Math.min(oldest, time), Infinity),
    newest: lines.reduce((newest, { time }) => Math.max(newest, time), 0),
    data: utf8(lines.map(({ record }) => record).join('\n')).buffer,
  }
}

export const noCounts = (): Counts => ({ lines: 0, bytes: 0, damaged: 0, cut: 0 })

/** Builds chunks lazily. When a chunk is yielded, `counts` includes its lines and all earlier lines. */
export function* chunksOf(
  lines: Iterable<Line>,
  counts: Counts,
  now: number,
  zone: Zone = UTC,
): Generator<Chunk> {
  let stored = 0
  let framing = 0
  let open: Stamped[] = []
  let length = 0
  const close = (): Chunk[] => {
    const chunks = splitByTime(open).map(toChunk)
    for (const { data } of chunks) stored += data.byteLength + 1
    if (stored > MAX_BATCH_BYTES) throw tooMuchText()
    counts.bytes = stored - framing
    open = []
    length = 0
    return chunks
  }
  for (const { text, json, time: known, isCut } of lines) {
    const time = known ?? timeOf(text, json, zone) ?? now
    const isJson = json !== undefined || known !== undefined
    const record = `${time}${isJson ? '\t' : ' '}${text}`
    open.push({ time, record })
    counts.lines++
    if (text.includes('\uFFFD')) counts.damaged++
    if (isCut) counts.cut++
    framing += record.length - text.length + 1
    length += record.length
    if (length >= CHUNK_LENGTH) yield* close()
  }
  if (open.length > 0) yield* close()
}

export function toBatch(lines: Iterable<Line>, now: number, zone?: Zone): Batch {
  const counts = noCounts()
  const chunks = [...chunksOf(lines, counts, now, zone)]
  return { ...counts, chunks }
}

export interface StoredLine {
  time: number
  /** The line's number in order of arrival. */
  number: number
  entry(): Entry
}

export const linesOfChunk = (firstNumber: number, data: ArrayBuffer): StoredLine[] =>
  new TextDecoder()
    .decode(data)
    .split('\n')
    .map((record, index) => {
      const cut = record.search(/[\t ]/)
      const time = Number(record.slice(0, cut))
      return {
        time,
        number: firstNumber + index,
        entry: () => toEntry(time, record.slice(cut + 1), record[cut] === '\t'),
      }
    })
