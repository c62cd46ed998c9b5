import { DurableObject } from 'cloudflare:workers'
import { type Day, dayOf, HOUR, startOfMonth } from '../../lib/time.ts'
import type { Batch } from './chunks.ts'
import type { LogPage, LogQuery } from './query.ts'
import { type Extent, follow, search } from './search.ts'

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
/** Short of Cloudflare's 10 GB by more than a batch. A write that reaches that resets the object. */
const MAX_DATABASE_BYTES = 9.9e9

interface Limits {
  retention: number
  monthlyCap?: number
}

interface State extends Extent {
  version: 1
  limits: Limits
  /** Set at the last usage reading, so that nothing is stored unbilled. */
  closed?: boolean
}

export type AppendResult = { status: 'stored' | 'gone' | 'full' } | { status: 'capped'; cap: number }

/** One resource's logs. Until `configure`, and after `erase`, it has no storage and makes none. */
export class LogStore extends DurableObject<object> {
  readonly #storage = this.ctx.storage
  readonly #sql = this.ctx.storage.sql

  get #state(): State | undefined {
    return this.#storage.kv.get('state')
  }

  async configure(limits: Limits): Promise<void> {
    const state = this.#state
    if (JSON.stringify(state?.limits) === JSON.stringify(limits)) return
    this.#sql.exec(SCHEMA)
    this.#storage.kv.put<State>('state', { version: 1, tail: 0, widest: 0, ...state, limits })
    await this.#scheduleExpiry(Date.now())
  }

  /** All or nothing. The runtime holds the reply until the write is durable. */
  async append({ chunks, bytes }: Batch): Promise<AppendResult> {
    const state = this.#state
    if (!state || state.closed) return { status: 'gone' }
    if (chunks.length === 0) return { status: 'stored' }
    const now = Date.now()
    const cap = state.limits.monthlyCap
    if (cap !== undefined) {
      const used = this.#usageSince(dayOf(startOfMonth(now))).reduce((sum, day) => sum + day.bytes, 0)
      if (used + bytes > cap) return { status: 'capped', cap }
    }
    if (this.#sql.databaseSize >= MAX_DATABASE_BYTES) return { status: 'full' }
    this.#storage.transactionSync(() => {
      let { tail, widest } = state
      for (const { lines, oldest, newest, data } of chunks) {
        this.#sql.exec(
          'INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?)',
          tail + 1,
          lines,
          oldest,
          newest,
          now,
          data,
        )
        tail += lines
        widest = Math.max(widest, newest - oldest)
      }
      this.#sql.exec(
        'INSERT INTO usage VALUES (?1, ?2) ON CONFLICT DO UPDATE SET bytes = bytes + ?2',
        dayOf(now),
        bytes,
      )
      this.#storage.kv.put<State>('state', { ...state, tail, widest })
    })
    if ((await this.#storage.getAlarm()) === null) await this.#scheduleExpiry(now)
    return { status: 'stored' }
  }

  /** As JSON, which the route passes on as it is. */
  read(query: LogQuery): string {
    const state = this.#state
    let page: LogPage = { entries: [], tail: 0 }
    if (state)
      page =
        query.after === undefined ? search(this.#sql, state, query) : follow(this.#sql, query.after, query)
    return JSON.stringify(page)
  }

  usage(since: Day, { close }: { close: boolean }): { day: Day; bytes: number }[] {
    const state = this.#state
    if (!state) return []
    if (close) this.#storage.kv.put<State>('state', { ...state, closed: true })
    return this.#usageSince(since)
  }

  async erase(): Promise<void> {
    await this.#storage.deleteAlarm()
    await this.#storage.deleteAll()
  }

  override async alarm(): Promise<void> {
    const state = this.#state
    if (!state) return
    const now = Date.now()
    const expired = this.#sql
      .exec(
        'DELETE FROM chunks WHERE id IN (SELECT id FROM chunks ORDER BY id LIMIT ?) AND received_at <= ? RETURNING id',
        EXPIRY_PAGE,
        now - state.limits.retention,
      )
      .toArray()
    // A busy store then wakes once an hour, not once a chunk.
    await this.#scheduleExpiry(expired.length === EXPIRY_PAGE ? now : now + HOUR)
  }

  #usageSince(day: Day): { day: Day; bytes: number }[] {
    return this.#sql
      .exec<{ day: Day; bytes: number }>('SELECT day, bytes FROM usage WHERE day >= ?', day)
      .toArray()
  }

  /** An empty store has no alarm. */
  async #scheduleExpiry(notBefore: number): Promise<void> {
    const [first] = this.#sql
      .exec<{ at: number }>('SELECT received_at AS at FROM chunks ORDER BY id LIMIT 1')
      .toArray()
    if (first)
      await this.#storage.setAlarm(Math.max(first.at + (this.#state?.limits.retention ?? 0), notBefore))
  }
}
