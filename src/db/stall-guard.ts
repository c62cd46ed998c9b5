// D1 sometimes stalls for a minute or more. Customers' requests then fail fast, and do not pile up queries on it.

import { pollUntil, SECOND, TIMED_OUT, within } from '../lib/time.ts'
import { type Database, DatabaseStalled, databaseOver } from './database.ts'

/** How many queries may be under way. The room grows while D1 answers and requests wait, as when D1 is far away. */
const LEAST_ROOM = 4
const MOST_ROOM = 64
/** With the row cache's wait for another request's query, this keeps a reply within three seconds of a stall. */
const PATIENCE = 2400
/** A query whose request has ended may never settle, so one more is let through this often, to see if D1 is back. */
const PROBE_INTERVAL = 5 * SECOND

interface Query {
  startedAt: number
  /** Whether some request has had to wait while this was under way. */
  hasQueue?: boolean
}

/** One for each isolate. */
export class StallGuard {
  readonly #underWay = new Set<Query>()
  #room = LEAST_ROOM
  #endedCount = 0

  /** A database for one request. Until D1 has answered that request once, its queries go through the guard. */
  protect(db: Database): Database {
    let hasAnswered = false
    return databaseOver(async (...parts) => {
      if (hasAnswered) return db.batch(...parts)
      const results = await this.#send(() => db.batch(...parts))
      hasAnswered = true
      return results
    })
  }

  async #send<Result>(send: () => Promise<Result>): Promise<Result> {
    // Each answer shows that D1 has not stalled, so the patience starts again.
    while (!this.#hasRoom()) {
      for (const query of this.#underWay) query.hasQueue = true
      const seen = this.#endedCount
      if (!(await pollUntil(() => this.#endedCount > seen, PATIENCE))) throw new DatabaseStalled()
    }

    const query: Query = { startedAt: Date.now() }
    this.#underWay.add(query)
    const result = await within(
      PATIENCE,
      send().finally(() => this.#end(query)),
    )
    const wanted = query.hasQueue ? this.#room + 1 : this.#room - 1
    this.#room = result === TIMED_OUT ? LEAST_ROOM : Math.min(Math.max(wanted, LEAST_ROOM), MOST_ROOM)
    if (result === TIMED_OUT) throw new DatabaseStalled()
    return result
  }

  #hasRoom(): boolean {
    if (this.#underWay.size < this.#room) return true
    return [...this.#underWay].every(({ startedAt }) => Date.now() - startedAt >= PROBE_INTERVAL)
  }

  /** D1 takes queries in order, so those that were sent long before this one will not be answered any more. */
  #end(query: Query): void {
    this.#endedCount++
    for (const other of this.#underWay) {
      if (other === query || query.startedAt - other.startedAt >= PATIENCE) this.#underWay.delete(other)
    }
  }
}
