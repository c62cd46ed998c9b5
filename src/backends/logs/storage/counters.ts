// A store's counters: its last line number and its usage. Writing them with each request would double the
// rows that Cloudflare bills. So they are written at checkpoints, and anything later is worked out from the
// chunks.
import { type Day, dayOf, SECOND } from '../../../lib/time.ts'
import type { Extent } from '../search/search.ts'
import { USUAL_FRAMING } from './chunks.ts'

const RESERVED_LINES = 10_000
/** Bounds the usage that goes unbilled after a rollback to code that knows only version 1 of the state. */
const MAX_UNRECORDED_BYTES = 1024 * 1024

export interface Checkpoint extends Extent {
  /**
   * Line numbers for the chunks written after this checkpoint, whose usage is not in the `usage` table yet.
   * Added in version 2. `tail` is set to `through`, so that after a rollback the code for version 1 still
   * finds those chunks, and numbers new lines after them.
   */
  reserved?: { after: number; through: number }
}

export interface Counters extends Extent {
  /** Usage that is not in the `usage` table yet. It all belongs to one day. */
  unrecorded: DayUsage
}

export type DayUsage = { day: Day; bytes: number }

/** What one request added. */
export interface Addition extends Extent, DayUsage {
  /** Whether every record has USUAL_FRAMING, so that `readCounters` can work out the usage from chunk sizes. */
  hasUsualFraming: boolean
}

export function readCounters(sql: SqlStorage, { tail, widest, reserved }: Checkpoint): Counters {
  const { after, through } = reserved ?? { after: tail, through: tail }
  const since = sql
    .exec<{ last: number | null; at: number | null; bytes: number }>(
      `SELECT max(id + lines - 1) AS last, max(received_at) AS at, total(length(data) + 1 - lines * ?) AS bytes
       FROM chunks WHERE id > ? AND id <= ?`,
      ...[USUAL_FRAMING, after, through],
    )
    .one()
  const hasVersion1Written = tail > through
  return {
    tail: hasVersion1Written ? tail : (since.last ?? after),
    widest,
    unrecorded: { day: dayOf(since.at ?? 0), bytes: since.bytes },
  }
}

/** Whether a new checkpoint can wait, because `readCounters` would count the addition correctly without one. */
export const canDefer = (
  { reserved, widest }: Checkpoint,
  { unrecorded }: Counters,
  added: Addition,
): boolean =>
  added.hasUsualFraming &&
  added.tail <= (reserved?.through ?? 0) &&
  added.widest <= widest &&
  (unrecorded.bytes === 0 || unrecorded.day === added.day) &&
  unrecorded.bytes + added.bytes <= MAX_UNRECORDED_BYTES

export const checkpointAt = ({ tail, widest }: Extent): Checkpoint => ({
  tail: tail + RESERVED_LINES,
  // Rounded up, so that a chunk a little wider needs no checkpoint.
  widest: Math.max(Math.ceil(widest / SECOND), 1) * SECOND,
  reserved: { after: tail, through: tail + RESERVED_LINES },
})

export function recordUsage(sql: SqlStorage, { day, bytes }: DayUsage): void {
  if (bytes === 0) return
  sql.exec('INSERT INTO usage VALUES (?1, ?2) ON CONFLICT DO UPDATE SET bytes = bytes + ?2', day, bytes)
}

export const recordedSince = (sql: SqlStorage, day: Day): DayUsage[] =>
  sql.exec<DayUsage>('SELECT day, bytes FROM usage WHERE day >= ?', day).toArray()
