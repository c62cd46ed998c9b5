import { randomHex } from '../lib/secrets.ts'
import { HOUR } from '../lib/time.ts'
import type { Nonce } from '../model/order.ts'
import { RECEIPT_LIFETIME } from './database.ts'
import { trueOrFail } from './guards.ts'
import { repeatable, type Statement, sql } from './statement.ts'

// Kept a minute longer, since the sweep's clock is not the request's.
const CLOCK_MARGIN = 60_000

/**
 * A nonce that is already spent rolls the batch back. A request with a bearer secret has none. The nonce alone could
 * not tell a retry after a dropped connection from a replay, so the same statement stores the batch's receipt.
 */
export function spendNonce(nonce: Nonce | undefined): Statement | undefined {
  if (!nonce) return undefined
  const receipt = `receipt:${randomHex(8)}`
  const spend = sql`
    INSERT INTO nonces (nonce, purge_at)
    VALUES (${nonce.value}, ${nonce.expiresAt + CLOCK_MARGIN}), (${receipt}, ${Date.now() + RECEIPT_LIFETIME})`
  return Object.assign(spend, { findReceipt: sql`SELECT 1 FROM nonces WHERE nonce = ${receipt}` })
}

export const releaseNonce = ({ value }: Nonce): Statement =>
  repeatable(sql`DELETE FROM nonces WHERE nonce = ${value}`)

/** From now on, `ifNotWithdrawn` stops any write of this POST that is still on its way. */
export const markWithdrawn = (postId: string, now: number): Statement =>
  sql`INSERT OR IGNORE INTO nonces (nonce, purge_at) VALUES (${postId}, ${now + HOUR})`

export const ifNotWithdrawn = (postId: string): Statement =>
  trueOrFail('postNotWithdrawn', sql`NOT EXISTS (SELECT 1 FROM nonces WHERE nonce = ${postId})`)

/** Rolls the batch back as `spendNonce` would, but spends nothing. */
export const requireUnspent = (nonce: Nonce | undefined): Statement | undefined =>
  nonce &&
  repeatable(sql`INSERT INTO nonces (nonce, purge_at) SELECT * FROM nonces WHERE nonce = ${nonce.value}`)
