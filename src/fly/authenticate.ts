// Proves that a request is Fly's, in either dialect. docs/reference/fly-api.md has the rules.

import { MINUTE, SECOND } from '../lib/time.ts'
import type { Nonce } from '../model/order.ts'
import { notFromFly } from '../model/refusals.ts'
import { decodeSignature, isSignedBy } from './signature.ts'

const CLOCK_TOLERANCE = 5 * MINUTE
const MAX_NONCE_LENGTH = 256

/** Throws unless one of the two signature headers signs `message` under one of `secrets`. */
export async function verifySignature(
  headers: Headers,
  message: Uint8Array,
  secrets: readonly string[],
): Promise<void> {
  const given = [headers.get('X-Signature'), headers.get('X-Fly-Signature')].filter(
    (header) => header !== null,
  )
  if (given.length === 0) {
    throw notFromFly(
      headers.has('Authorization') ? 'wrong bearer secret, and no signature' : 'no credentials',
    )
  }
  const signatures = given.map(decodeSignature).filter((signature) => signature !== undefined)
  if (signatures.length === 0) throw notFromFly('the signature is neither hex nor base64 of 32 bytes')
  for (const signature of signatures) if (await isSignedBy(secrets, signature, message)) return
  throw notFromFly('the signature does not match')
}

/** Two spellings of one URL differ only in escapes, a final slash or the query. */
function routeOf(url: string): string | undefined {
  const parsed = URL.parse(url)
  try {
    return parsed ? parsed.origin + decodeURIComponent(parsed.pathname).replace(/\/$/, '') : undefined
  } catch {
    return undefined
  }
}

/** Checks the signed `timestamp`, `nonce` and `url`. The caller must spend the nonce with its own writes. */
export function checkEnvelope(signed: unknown, expectedUrl: string): Nonce {
  const { timestamp, nonce, url } = Object(signed) as Record<string, unknown>
  const sentAt =
    typeof timestamp === 'number' || typeof timestamp === 'string' ? Number(timestamp) * SECOND : 0
  if (!sentAt) throw notFromFly('the signed timestamp is missing, or is not Unix seconds')
  const age = Date.now() - sentAt
  if (Math.abs(age) > CLOCK_TOLERANCE)
    throw notFromFly(`the signed timestamp is ${Math.round(age / SECOND)} s old`)
  if (typeof nonce !== 'string' || nonce === '' || nonce.length > MAX_NONCE_LENGTH) {
    throw notFromFly('the signed nonce is missing or malformed')
  }
  const route = typeof url === 'string' ? routeOf(url) : undefined
  if (route === undefined || route !== routeOf(expectedUrl)) {
    throw notFromFly(
      `the signed url is ${route?.slice(0, 200) ?? 'missing or malformed'}, not ${expectedUrl}`,
    )
  }
  return { value: `fly:${nonce}`, expiresAt: Math.ceil(sentAt) + CLOCK_TOLERANCE }
}
