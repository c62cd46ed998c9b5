// Tells real tokens and sessions from made-up ones, for addresses that are past their limit.
// All Machines on a Fly host share an address, so a flood from it must not lock out the neighbours.

import { pollUntil, SECOND, sleep } from '../lib/time.ts'
import { findCredentials } from './cache-sql.ts'
import type { Database } from './database.ts'

/** However many requests ask, an isolate sends one query this often. */
const INTERVAL = SECOND / 2
const MOST_IDS = 5000
const LONGEST_WAIT_FOR_QUERY = 2 * SECOND

/** The ids that one query asks about. */
interface Round {
  ids: Set<string>
  found?: Set<string>
}

/** One for each isolate. */
export class CredentialLookup {
  #next: Round = { ids: new Set() }
  #lastSentAt = -Infinity

  /** Whether each is the id of a token, or the hash of a session. */
  async allExist(db: Database, ids: string[]): Promise<boolean> {
    const round = this.#next
    if (round.ids.size < MOST_IDS) for (const id of ids) round.ids.add(id)
    await sleep(Math.min(Math.max(this.#lastSentAt + INTERVAL - Date.now(), 0), INTERVAL))

    // The first request to wake asks for all, so the round does not depend on one that was cancelled.
    if (round === this.#next) await this.#send(db, round)
    else await pollUntil(() => round.found !== undefined, LONGEST_WAIT_FOR_QUERY)
    return ids.every((id) => round.found?.has(id))
  }

  async #send(db: Database, round: Round): Promise<void> {
    this.#next = { ids: new Set() }
    this.#lastSentAt = Date.now()
    const rows = await db.all(findCredentials([...round.ids]))
    round.found = new Set(rows.map(({ id }) => id))
  }
}
