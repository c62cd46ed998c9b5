// How our ids appear inside a macaroon. Tokens in customers' hands depend on all of this staying as it is.

import { type Bytes, concat, equalBytes, utf8 } from '../../lib/bytes.ts'
import { BoundedMap } from '../../lib/cache.ts'
import { MAX_ID_LENGTH } from '../../lib/fields.ts'
import { hashOf } from '../../lib/secrets.ts'

/** Marks a token as ours whatever its location, so that tokens survive a change of PUBLIC_URL. */
const KID_PREFIX = utf8('fxp1')

export const TOKEN_ID_BYTES = 16

export const kidOf = (tokenId: string): Bytes => concat([KID_PREFIX, Uint8Array.fromHex(tokenId)])

export const isOwnKid = (kid: Bytes): boolean =>
  kid.length === KID_PREFIX.length + TOKEN_ID_BYTES &&
  equalBytes(kid.subarray(0, KID_PREFIX.length), KID_PREFIX)

export const tokenIdOf = (kid: Bytes): string => kid.subarray(KID_PREFIX.length).toHex()

/** Each request with a token needs two. */
const knownNumbers = new BoundedMap<string, bigint>(10_000)

/**
 * Fly's caveats need numeric ids. A hash is known before the row exists, and tells nothing of other rows.
 * It fits JSON's safe integers, and is never 0, the wildcard.
 */
export async function numberOf(kind: 'org' | 'app', id: string): Promise<bigint> {
  const name = `${kind}:${id}`
  const number = knownNumbers.get(name) ?? BigInt(`0x${(await hashOf(name)).slice(0, 13)}`) + 1n
  if (id.length <= MAX_ID_LENGTH) knownNumbers.set(name, number)
  return number
}
