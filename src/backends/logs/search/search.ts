// Searches the stored chunks. Each call reads at most one window of them, which bounds its work.

import { linesOfChunk, type StoredLine } from '../storage/chunks.ts'
import type { Cursor, Position } from './cursor.ts'
import { formatCursor, hasWindowBelow, parseCursor, windowBelow } from './cursor.ts'
import { type LogPage, type LogQuery, matches } from './query.ts'

const DEFAULT_LIMIT = 100
const WINDOW_BYTES = 4 * 1024 * 1024
const WINDOW_CHUNKS = 1000
const LAST = Number.MAX_SAFE_INTEGER

type ChunkHead = { id: number; lines: number; oldest: number; newest: number; size: number }

export interface Extent {
  /** The number of the last line stored. */
  tail: number
  /** The longest time that any chunk spans. */
  widest: number
}

const HEADS = 'SELECT id, lines, oldest, newest, length(data) AS size FROM chunks'

const newestFirst = (a: Position, b: Position): number => b.time - a.time || b.number - a.number

const isInRange = ({ oldest, newest }: ChunkHead, { from = 0, to = LAST }: LogQuery): boolean =>
  newest >= from && oldest < to

/** Takes as many chunks as one call may read, and says whether any were left. */
function takeWindow(heads: Iterable<ChunkHead>, query: LogQuery): { window: ChunkHead[]; hasMore: boolean } {
  const window: ChunkHead[] = []
  let bytes = 0
  for (const head of heads) {
    if (bytes >= WINDOW_BYTES || window.length === WINDOW_CHUNKS) return { window, hasMore: true }
    window.push(head)
    if (isInRange(head, query)) bytes += head.size
  }
  return { window, hasMore: false }
}

function findIn(
  sql: SqlStorage,
  head: ChunkHead,
  query: LogQuery,
  keep: (line: StoredLine) => boolean,
): StoredLine[] {
  const { from = 0, to = LAST, q, level, app } = query
  if (!isInRange(head, query)) return []
  const { data } = sql.exec<{ data: ArrayBuffer }>('SELECT data FROM chunks WHERE id = ?', head.id).one()
  const isFiltered = (q ?? level ?? app) !== undefined
  return linesOfChunk(head.id, data).filter(
    (line) =>
      line.time >= from && line.time < to && keep(line) && (!isFiltered || matches(line.entry(), query)),
  )
}

function firstCursor({ tail, widest }: Extent, { from = 0, to = LAST }: LogQuery): Cursor {
  // A chunk whose newest line is after `to` may still begin before it.
  return windowBelow({ time: Math.min(to + widest, LAST), number: LAST }, tail, from)
}

/** Lists the chunks of the cursor's window. If they do not all fit, the returned cursor has a higher floor. */
function openWindow(
  sql: SqlStorage,
  cursor: Cursor,
  query: LogQuery,
): { chunks: ChunkHead[]; cursor: Cursor } {
  const { tail, ceiling, floor } = cursor
  const heads = sql.exec<ChunkHead>(
    `${HEADS} WHERE (newest, id) < (?, ?) AND (newest, id) >= (?, ?) AND +id <= ? ORDER BY newest DESC, id DESC`,
    ...[ceiling.time, ceiling.number, floor.time, floor.number, tail],
  )
  const { window: chunks, hasMore } = takeWindow(heads, query)
  const lowest = chunks.at(-1)
  if (!hasMore || !lowest) return { chunks, cursor }
  return { chunks, cursor: { ...cursor, floor: { time: lowest.newest, number: lowest.id } } }
}

/** The newest `count` matching lines in these chunks that are older than `lastGiven`. */
function newestLines(
  sql: SqlStorage,
  chunks: ChunkHead[],
  { lastGiven }: Cursor,
  query: LogQuery,
  count: number,
): StoredLine[] {
  const isUnseen = (line: StoredLine): boolean => newestFirst(lastGiven, line) < 0
  let found: StoredLine[] = []
  for (const head of chunks) {
    const oldestWanted = found[count - 1]
    const top = { time: head.newest, number: head.id + head.lines }
    const isTooOld = oldestWanted && newestFirst(oldestWanted, top) < 0
    if (isTooOld) break
    const isAllSeen = head.oldest > lastGiven.time
    if (isAllSeen) continue
    found = [...found, ...findIn(sql, head, query, isUnseen)].sort(newestFirst).slice(0, count)
  }
  return found
}

/** Returns one page, from one window. Paging by its cursor neither skips nor repeats a line. */
export function search(sql: SqlStorage, extent: Extent, query: LogQuery): LogPage {
  const { from = 0, limit = DEFAULT_LIMIT } = query
  const start = query.cursor ? parseCursor(query.cursor) : firstCursor(extent, query)
  const { chunks, cursor } = openWindow(sql, start, query)

  // One more than the limit shows whether the window has another page.
  const found = newestLines(sql, chunks, cursor, query, limit + 1)
  const lastGiven = found.length > limit ? found[limit - 1] : undefined

  let next: Cursor | undefined
  if (lastGiven) next = { ...cursor, lastGiven }
  else if (hasWindowBelow(cursor)) next = windowBelow(cursor.floor, cursor.tail, from)

  const entries = found.slice(0, limit).map((line) => line.entry())
  return { entries, next_cursor: next && formatCursor(next), tail: cursor.tail }
}

/**
 * Returns lines that arrived after line `after`, whatever their times, in whole chunks until `limit` is
 * reached.
 */
export function follow(sql: SqlStorage, after: number, query: LogQuery): LogPage {
  const { limit = DEFAULT_LIMIT } = query
  const { window } = takeWindow(sql.exec<ChunkHead>(`${HEADS} WHERE id > ? ORDER BY id`, after), query)
  let found: StoredLine[] = []
  let tail = after
  for (const head of window) {
    if (found.length >= limit) break
    found = found.concat(findIn(sql, head, query, () => true))
    tail = head.id + head.lines - 1
  }
  return { entries: found.sort(newestFirst).map((line) => line.entry()), tail }
}
