import { HOUR } from '../lib/time.ts'
import type { Nonce } from '../model/order.ts'
import { guard } from './guards.ts'
import { repeatable, type Statement, sql } from './statement.ts'

// Kept a minute longer, since the sweep's clock is not the request's.
const CLOCK_MARGIN = 60_000

/** A nonce that is already spent rolls the batch back. A request with a bearer secret has none. */
export const spendNonce = (nonce: Nonce | undefined): Statement | undefined =>
  nonce &&
  sql`INSERT INTO nonces (nonce, purge_at) VALUES (${nonce.value}, ${nonce.expiresAt + CLOCK_MARGIN})`

export const releaseNonce = ({ value }: Nonce): Statement =>
  repeatable(sql`DELETE FROM nonces WHERE nonce = ${value}`)

/** From now on, `requireNotWithdrawn` stops any write of this POST that is still on its way. */
export const markWithdrawn = (postId: string, now: number): Statement =>
  sql`INSERT OR IGNORE INTO nonces (nonce, purge_at) VALUES (${postId}, ${now + HOUR})`

export const requireNotWithdrawn = (postId: string): Statement =>
  guard('postNotWithdrawn', sql`NOT EXISTS (SELECT 1 FROM nonces WHERE nonce = ${postId})`)

/** Rolls the batch back as `spendNonce` would, but spends nothing. */
export const requireUnspent = (nonce: Nonce | undefined): Statement | undefined =>
  nonce &&
  repeatable(sql`INSERT INTO nonces (nonce, purge_at) SELECT * FROM nonces WHERE nonce = ${nonce.value}`)
