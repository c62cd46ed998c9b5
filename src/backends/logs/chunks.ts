// Lines are stored many to a row, since Cloudflare bills per row. In format 1, a chunk is UTF-8 with a
// record per line: Unix milliseconds, then a tab before JSON or a space before text, then the line as sent.
import { tooLarge } from '../../errors.ts'
import { utf8 } from '../../macaroon/bytes.ts'
import { type Entry, timeOf, toEntry } from './entry.ts'
import type { Line } from './split.ts'

const CHUNK_LENGTH = 256 * 1024
/** A call to a Durable Object carries 32 MiB. Only text that grows on its way to UTF-8 comes near that. */
const MAX_BATCH_BYTES = 30 * 1024 * 1024

export interface Chunk {
  lines: number
  oldest: number
  newest: number
  data: ArrayBuffer
}

export interface Batch {
  chunks: Chunk[]
  lines: number
  /** What is metered: the lines in UTF-8, without what separates them. */
  bytes: number
}

export function toBatch(lines: Iterable<Line>, now: number): Batch {
  const batch: Batch = { chunks: [], lines: 0, bytes: 0 }
  let stored = 0
  let open = { records: [] as string[], length: 0, framing: -1, oldest: Infinity, newest: 0 }
  const close = (): void => {
    const { records, framing, oldest, newest } = open
    const data = utf8(records.join('\n'))
    stored += data.length
    if (stored > MAX_BATCH_BYTES)
      throw tooLarge('The lines take too much room as UTF-8. Send smaller batches.')
    batch.chunks.push({ lines: records.length, oldest, newest, data: data.buffer })
    batch.lines += records.length
    batch.bytes += data.length - framing
    open = { records: [], length: 0, framing: -1, oldest: Infinity, newest: 0 }
  }
  for (const { text, json } of lines) {
    const time = timeOf(json) ?? now
    const prefix = `${time}${json === undefined ? ' ' : '\t'}`
    open.records.push(prefix + text)
    open.length += prefix.length + text.length
    open.framing += prefix.length + 1
    open.oldest = Math.min(open.oldest, time)
    open.newest = Math.max(open.newest, time)
    if (open.length >= CHUNK_LENGTH) close()
  }
  if (open.records.length > 0) close()
  return batch
}

export interface StoredLine {
  time: number
  /** Its place in the order of arrival. */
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
