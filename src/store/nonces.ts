import type { Nonce } from '../model/order.ts'
import { type Statement, sql } from './database.ts'

// Kept a minute longer, since the sweep's clock is not the request's.
const CLOCK_MARGIN = 60_000

/** A nonce that is already spent rolls the batch back. A request with a bearer secret has none. */
export const spendNonce = (nonce: Nonce | undefined): Statement | undefined =>
  nonce && sql`INSERT INTO nonces VALUES (${nonce.value}, ${nonce.expiresAt + CLOCK_MARGIN})`

/** Rolls the batch back as `spendNonce` would, but spends nothing. */
export const requireUnspent = (nonce: Nonce | undefined): Statement | undefined =>
  nonce && sql`INSERT INTO nonces SELECT * FROM nonces WHERE nonce = ${nonce.value}`
