// The tokens and ready resources that an isolate remembers, so that most of customers' requests need no query.
// Every few seconds, one query finds what has changed, however many there are.

import { BoundedMap } from '../lib/cache.ts'
import { pollUntil, SECOND } from '../lib/time.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { TokenRecord } from '../model/token.ts'
import type { Change } from './cache-sql.ts'
import { findChanges, findToken } from './cache-sql.ts'
import type { Database } from './database.ts'
import { findLiveResource } from './resource-lookup-sql.ts'
import { firstRow } from './results.ts'

/** Under the five seconds within which a revocation takes effect everywhere. */
export const TRUSTED_FOR = 4 * SECOND
const MOST_ROWS = 5000
/** A request waits this long for another's query, and then makes its own. */
const WAIT_FOR_OTHER = SECOND / 2

export interface Rows {
  tokens: TokenRecord[]
  resource?: ResourceRecord
}

interface Check {
  /** Of the latest query that has come back. */
  startedAt: number
  /** The queries that are under way, by the rows that they ask for. */
  underWay: Set<string>
}

const newCheck = (): Check => ({ startedAt: -Infinity, underWay: new Set() })

export class RowCache {
  readonly #tokens = new BoundedMap<string, TokenRecord>(MOST_ROWS)
  readonly #resources = new BoundedMap<string, ResourceRecord>(MOST_ROWS)
  #seenId?: number
  /** Replaced by `invalidate`, so that queries which began earlier no longer count as a check. */
  #check = newCheck()

  /** With no query, and so perhaps out of date. Undefined unless all are remembered. */
  peekTokens(ids: string[]): TokenRecord[] | undefined {
    const tokens = ids.flatMap((id) => this.#tokens.get(id) ?? [])
    return tokens.length === ids.length ? tokens : undefined
  }

  peekResource(id: string | undefined): ResourceRecord | undefined {
    return id === undefined ? undefined : this.#resources.get(id)
  }

  /** Those of the rows that exist, as they were four seconds ago at most. */
  async read(db: Database, tokenIds: string[], resourceId?: string): Promise<Rows> {
    const remembered = (): Rows | undefined => {
      const tokens = this.peekTokens(tokenIds)
      const resource = this.peekResource(resourceId)
      return tokens && (resource || resourceId === undefined) ? { tokens, resource } : undefined
    }
    if (!remembered()) {
      const loaded = await this.#loadOrWait(db, tokenIds, resourceId)
      if (loaded) return loaded
    } else if (!this.#isTrusted()) {
      await this.#loadOrWait(db, [])
    }
    return (this.#isTrusted() && remembered()) || this.#load(db, tokenIds, resourceId)
  }

  /** After a write of this isolate's own, which its next request should see. */
  invalidate(): void {
    this.#check = newCheck()
  }

  #isTrusted(): boolean {
    return Date.now() - this.#check.startedAt < TRUSTED_FOR
  }

  /** If another request is asking for the same rows, this waits a little for it and returns nothing. */
  async #loadOrWait(db: Database, tokenIds: string[], resourceId?: string): Promise<Rows | undefined> {
    const { underWay } = this.#check
    const key = [resourceId, ...tokenIds].join(' ')
    if (underWay.has(key)) {
      // The request that began it may be cancelled, and it would then never end.
      if (!(await pollUntil(() => !underWay.has(key), WAIT_FOR_OTHER))) underWay.delete(key)
      return undefined
    }
    underWay.add(key)
    return this.#load(db, tokenIds, resourceId).finally(() => underWay.delete(key))
  }

  async #load(db: Database, tokenIds: string[], resourceId?: string): Promise<Rows> {
    const [check, seenId, startedAt] = [this.#check, this.#seenId, Date.now()]
    const { changes, resource, tokens } = await db.batch({
      changes: findChanges(seenId),
      resource: firstRow(resourceId === undefined ? undefined : findLiveResource(resourceId)),
      tokens: tokenIds.map(findToken),
    })

    // A later query has come back first, and may have passed a change to these very rows.
    const latestId = changes[0]?.id ?? 0
    if (this.#seenId !== seenId && latestId < (this.#seenId ?? 0)) return { tokens, resource }

    this.#forget(changes)
    this.#seenId = latestId
    check.startedAt = Math.max(check.startedAt, startedAt)
    for (const token of tokens) this.#tokens.set(token.id, token)
    if (resource?.readyAt !== undefined) this.#resources.set(resource.id, resource)
    return { tokens, resource }
  }

  #forget(changes: Change[]): void {
    const seenId = this.#seenId ?? 0
    const [latestId, earliestId] = [changes[0]?.id ?? 0, changes.at(-1)?.id ?? 0]
    // Some were missed, or the database has been restored to an earlier time.
    if (earliestId > seenId + 1 || latestId < seenId) {
      this.#tokens.clear()
      this.#resources.clear()
    }
    for (const { tokenId = '', resourceId = '' } of changes.filter(({ id }) => id > seenId)) {
      this.#tokens.delete(tokenId)
      this.#resources.delete(resourceId)
    }
  }
}
