// Reading chunks back, with bounded work for each call.
import { linesOfChunk, type StoredLine } from './chunks.ts'
import { type LogPage, type LogQuery, matches } from './query.ts'

const DEFAULT_LIMIT = 100
const WINDOW_BYTES = 4 * 1024 * 1024
const WINDOW_CHUNKS = 1000
const LAST = Number.MAX_SAFE_INTEGER

type ChunkHead = { id: number; lines: number; oldest: number; newest: number; size: number }
/** A time, and a line number to break ties. */
type Key = [number, number]

export interface Extent {
  /** The number of the last line stored. */
  tail: number
  /** The longest time that any chunk spans. */
  widest: number
}

const HEADS = 'SELECT id, lines, oldest, newest, length(data) AS size FROM chunks'

const newestFirst = (a: StoredLine, b: StoredLine): number => b.time - a.time || b.number - a.number

const isInRange = ({ oldest, newest }: ChunkHead, { from = 0, to = LAST }: LogQuery): boolean =>
  newest >= from && oldest < to

/** As many chunks as one call may read, and whether any were left. */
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

/**
 * Goes through chunks by their newest line, a window at a time, and merges each window's lines by time.
 * The cursor pins the tail, the window and the last line given, so paging neither skips nor repeats.
 */
export function search(sql: SqlStorage, extent: Extent, query: LogQuery): LogPage {
  const { from = 0, to = LAST, limit = DEFAULT_LIMIT, cursor } = query
  const start = [extent.tail, Math.min(to + extent.widest, LAST), LAST, from, 0, LAST, LAST]
  const [tail = 0, ...keys] = cursor?.split('.').map(Number) ?? start
  const [top, bottom, last] = [0, 2, 4].map((at) => keys.slice(at, at + 2)) as [Key, Key, Key]
  const { window, hasMore } = takeWindow(
    sql.exec<ChunkHead>(
      `${HEADS} WHERE (newest, id) < (?, ?) AND (newest, id) >= (?, ?) AND +id <= ? ORDER BY newest DESC, id DESC`,
      ...top,
      ...bottom,
      tail,
    ),
    query,
  )

  const isUnseen = ({ time, number }: StoredLine): boolean =>
    time < last[0] || (time === last[0] && number < last[1])
  let found: StoredLine[] = []
  for (const head of window) {
    // One more than the limit shows whether the window has another page.
    const spare = found[limit]
    if (spare && newestFirst(spare, { ...spare, time: head.newest, number: head.id + head.lines }) < 0) break
    if (head.oldest > last[0]) continue
    found = [...found, ...findIn(sql, head, query, isUnseen)].sort(newestFirst).slice(0, limit + 1)
  }

  const end = window.at(-1)
  const floor = hasMore && end ? [end.newest, end.id] : bottom
  const lastGiven = found.length > limit ? found[limit - 1] : undefined
  const nextWindow = hasMore || bottom[1] > 0 ? [...floor, from, 0, LAST, LAST] : undefined
  const next = lastGiven ? [...top, ...floor, lastGiven.time, lastGiven.number] : nextWindow
  return {
    entries: found.slice(0, limit).map((line) => line.entry()),
    next_cursor: next && [tail, ...next].join('.'),
    tail,
  }
}

/** What arrived after line `after`, whatever its timestamps: whole chunks, until `limit` is reached. */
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
