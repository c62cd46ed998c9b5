// D1 sometimes stalls for a minute or more. Customers' requests then fail fast, and do not pile up queries on it.

import { SECOND, TIMED_OUT, within } from '../lib/time.ts'
import type { Database } from './database.ts'
import { DatabaseStalled, databaseOver } from './database.ts'

const MOST_UNDER_WAY = 4
/** With the row cache's wait for another request's query, this keeps a reply within three seconds. */
const PATIENCE = 2400
/** A query whose request has ended may never settle, so one more is let through this often, to see if D1 is back. */
const PROBE_INTERVAL = 5 * SECOND

interface Query {
  startedAt: number
  ended: Promise<unknown>
}

/** One for each isolate. */
export class StallGuard {
  readonly #underWay = new Set<Query>()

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
    const giveUpAt = Date.now() + PATIENCE
    while (!this.#hasRoom()) {
      const anyEnd = Promise.race([...this.#underWay].map(({ ended }) => ended))
      if ((await within(giveUpAt - Date.now(), anyEnd)) === TIMED_OUT) throw new DatabaseStalled()
    }

    const sending = send()
    const query: Query = {
      startedAt: Date.now(),
      ended: Promise.allSettled([sending]).then(() => this.#end(query)),
    }
    this.#underWay.add(query)
    const result = await within(giveUpAt - Date.now(), sending)
    if (result === TIMED_OUT) throw new DatabaseStalled()
    return result
  }

  #hasRoom(): boolean {
    if (this.#underWay.size < MOST_UNDER_WAY) return true
    return [...this.#underWay].every(({ startedAt }) => Date.now() - startedAt >= PROBE_INTERVAL)
  }

  /** D1 takes queries in order, so those that were sent long before this one will not be answered any more. */
  #end(query: Query): void {
    for (const other of this.#underWay) {
      if (other === query || query.startedAt - other.startedAt >= PATIENCE) this.#underWay.delete(other)
    }
  }
}
