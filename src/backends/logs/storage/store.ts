import { DurableObject } from 'cloudflare:workers'
import { isHttpError } from '../../../lib/http-errors.ts'
import { type Day, dayOf, HOUR, startOfMonth } from '../../../lib/time.ts'
import { splitLines } from '../parsing/split-lines.ts'
import { zoneNamed } from '../parsing/zones.ts'
import type { LogPage, LogQuery } from '../search/query.ts'
import { type Extent, follow, search } from '../search/search.ts'
import { type Batch, type Chunk, type Counts, chunksOf, noCounts, USUAL_FRAMING } from './chunks.ts'
import type { Addition, Checkpoint, Counters, DayUsage } from './counters.ts'
import { canDefer, checkpointAt, readCounters, recordedSince, recordUsage } from './counters.ts'
import type { RequestKey } from './requests.ts'
import { digestOfKey, forgetOldKeys, rememberKey } from './requests.ts'

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS chunks (
    id INTEGER PRIMARY KEY, -- the number of its first line
    lines INTEGER NOT NULL,
    oldest INTEGER NOT NULL,
    newest INTEGER NOT NULL,
    received_at INTEGER NOT NULL,
    data BLOB NOT NULL
  );
  CREATE INDEX IF NOT EXISTS chunks_by_newest ON chunks (newest);
  CREATE TABLE IF NOT EXISTS usage (day TEXT PRIMARY KEY, bytes INTEGER NOT NULL) WITHOUT ROWID`

const EXPIRY_PAGE = 1000
/**
 * At least one batch below Cloudflare's limit of 10 GB, because a write that reaches the limit resets the
 * object.
 */
const MAX_DATABASE_BYTES = 9.9e9

interface Limits {
  retention: number
  monthlyCap?: number
}

interface State extends Checkpoint {
  version: 1 | 2
  limits: Limits
  /** Set by the final usage reading before deletion. The store then refuses lines, which could not be billed. */
  closed?: boolean
}

export type AppendResult =
  | { status: 'stored' | 'gone' | 'full' | 'key reused' }
  | { status: 'capped'; cap: number }
  | { status: 'too large'; message: string }

/** Thrown inside the transaction, to roll back the chunks that the request has already written. */
class OverCap extends Error {}

/** Holds one resource's logs. Before `configure` and after `erase`, no call creates any storage. */
export class LogStore extends DurableObject<object> {
  readonly #storage = this.ctx.storage
  readonly #sql = this.ctx.storage.sql
  /** Caches `readCounters`. It is updated only after a transaction has succeeded. */
  #counters?: Counters

  /** Caching the state, and whether an alarm is set, saves each request two storage reads. */
  #knownState?: State
  #hasAlarm = false

  get #state(): State | undefined {
    this.#knownState ??= this.#storage.kv.get<State>('state')
    return this.#knownState
  }

  /** Clears the cached state instead of updating it, since the transaction may still be rolled back. */
  #saveState(state: State): void {
    this.#knownState = undefined
    this.#storage.kv.put('state', state)
  }

  async configure(limits: Limits): Promise<void> {
    const state = this.#state
    if (JSON.stringify(state?.limits) === JSON.stringify(limits)) return
    this.#sql.exec(SCHEMA)
    this.#saveState({
      ...(state ?? { version: 2, ...checkpointAt({ tail: 0, widest: 0 }) }),
      limits,
    })
    await this.#scheduleExpiry(Date.now())
  }

  /** Stores all of the batch or none of it. The runtime delays the reply until the write is durable. */
  append(batch: Batch, key?: RequestKey): Promise<AppendResult> {
    return this.#append(batch.chunks, batch, key)
  }

  /** Like `append`, for a large body. Each chunk is written as it is built, so they are never all in memory. */
  async appendBody(
    body: Uint8Array,
    now: number,
    timezone?: string,
    key?: RequestKey,
  ): Promise<AppendResult & Counts> {
    const counts = noCounts()
    const chunks = chunksOf(splitLines(body), counts, now, timezone ? zoneNamed(timezone) : undefined)
    return { ...(await this.#append(chunks, counts, key)), ...counts }
  }

  /** Returns the page as JSON text, which the route sends on without parsing it. */
  read(query: LogQuery): string {
    const state = this.#state
    let page: LogPage = { entries: [], tail: 0 }
    if (state)
      page =
        query.after === undefined
          ? search(this.#sql, this.#countersOf(state), query)
          : follow(this.#sql, query.after, query)
    return JSON.stringify(page)
  }

  usage(since: Day, { close }: { close: boolean }): DayUsage[] {
    const state = this.#state
    if (!state) return []
    if (close) this.#saveState({ ...state, closed: true })
    this.#flushUsage()
    return recordedSince(this.#sql, since)
  }

  async erase(): Promise<void> {
    await this.#storage.deleteAlarm()
    await this.#storage.deleteAll()
    this.#counters = undefined
    this.#knownState = undefined
    this.#hasAlarm = false
  }

  override async alarm(): Promise<void> {
    this.#hasAlarm = false
    const state = this.#state
    if (!state) return
    // Usage is recorded first, because an expiring chunk may be the only record of its usage.
    this.#flushUsage()
    const now = Date.now()
    forgetOldKeys(this.#sql, now)
    const expired = this.#sql
      .exec(
        'DELETE FROM chunks WHERE id IN (SELECT id FROM chunks ORDER BY id LIMIT ?) AND received_at <= ? RETURNING id',
        EXPIRY_PAGE,
        now - state.limits.retention,
      )
      .toArray()
    // Waiting an hour between runs keeps a busy store from waking for every chunk that expires.
    await this.#scheduleExpiry(expired.length === EXPIRY_PAGE ? now : now + HOUR)
  }

  #countersOf(state: State): Counters {
    this.#counters ??= readCounters(this.#sql, state)
    return this.#counters
  }

  async #append(chunks: Iterable<Chunk>, counts: Counts, key: RequestKey | undefined): Promise<AppendResult> {
    const state = this.#state
    if (!state || state.closed) return { status: 'gone' }
    const now = Date.now()
    const earlierDigest = key && digestOfKey(this.#sql, key.key, now)
    if (earlierDigest) {
      if (earlierDigest !== key.digest) return { status: 'key reused' }
      for (const _chunk of chunks) {
        // Going through the chunks fills in `counts`, so that a repeat gets the same reply.
      }
      return { status: 'stored' }
    }
    if (this.#sql.databaseSize >= MAX_DATABASE_BYTES) return { status: 'full' }
    const cap = state.limits.monthlyCap ?? Infinity
    const allowance = cap === Infinity ? cap : cap - this.#usedInMonth(state, now)
    try {
      this.#counters = this.#storage.transactionSync(() => {
        if (key) rememberKey(this.#sql, key, now)
        return this.#count(state, this.#insert(chunks, counts, this.#countersOf(state), allowance, now))
      })
    } catch (error) {
      if (error instanceof OverCap) return { status: 'capped', cap }
      // An error loses its class on the way out of a Durable Object, so this one is returned as a result.
      if (isHttpError(error)) return { status: 'too large', message: error.message }
      throw error
    }
    this.#hasAlarm ||= (await this.#storage.getAlarm()) !== null
    if (!this.#hasAlarm) await this.#scheduleExpiry(now)
    return { status: 'stored' }
  }

  #usedInMonth(state: State, now: number): number {
    const firstDay = dayOf(startOfMonth(now))
    return [...recordedSince(this.#sql, firstDay), this.#countersOf(state).unrecorded]
      .filter(({ day }) => day >= firstDay)
      .reduce((sum, { bytes }) => sum + bytes, 0)
  }

  #insert(
    chunks: Iterable<Chunk>,
    counts: Counts,
    { tail, widest }: Extent,
    allowance: number,
    now: number,
  ): Addition {
    let usualBytes = 0
    for (const { lines, oldest, newest, data } of chunks) {
      if (counts.bytes > allowance) throw new OverCap()
      this.#sql.exec(
        'INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?)',
        ...[tail + 1, lines, oldest, newest, now, data],
      )
      tail += lines
      widest = Math.max(widest, newest - oldest)
      usualBytes += data.byteLength + 1 - lines * USUAL_FRAMING
    }
    return {
      tail,
      widest,
      day: dayOf(now),
      bytes: counts.bytes,
      hasUsualFraming: usualBytes === counts.bytes,
    }
  }

  #count(state: State, added: Addition): Counters {
    const counters = this.#countersOf(state)
    if (added.tail === counters.tail) return counters
    const { tail, widest, day } = added
    const isSameDay = counters.unrecorded.day === day
    const unrecorded = { day, bytes: added.bytes + (isSameDay ? counters.unrecorded.bytes : 0) }
    if (canDefer(state, counters, added)) return { tail, widest, unrecorded }
    if (!isSameDay) recordUsage(this.#sql, counters.unrecorded)
    return this.#checkpoint(state, { tail, widest, unrecorded })
  }

  #checkpoint(state: State, counters: Counters): Counters {
    const checkpoint = checkpointAt(counters)
    recordUsage(this.#sql, counters.unrecorded)
    this.#saveState({ ...state, version: 2, ...checkpoint })
    return {
      tail: counters.tail,
      widest: checkpoint.widest,
      unrecorded: { ...counters.unrecorded, bytes: 0 },
    }
  }

  /** Brings the `usage` table up to date. */
  #flushUsage(): void {
    const state = this.#state
    if (!state) return
    const counters = this.#countersOf(state)
    if (counters.unrecorded.bytes > 0)
      this.#counters = this.#storage.transactionSync(() => this.#checkpoint(state, counters))
  }

  /** Sets the alarm for when the oldest chunk expires. An empty store needs no alarm. */
  async #scheduleExpiry(notBefore: number): Promise<void> {
    const [first] = this.#sql
      .exec<{ at: number }>('SELECT received_at AS at FROM chunks ORDER BY id LIMIT 1')
      .toArray()
    if (first)
      await this.#storage.setAlarm(Math.max(first.at + (this.#state?.limits.retention ?? 0), notBefore))
  }
}
