import { isHttpError, unauthorized } from '../lib/http-errors.ts'
import { isoOf, SECOND } from '../lib/time.ts'
import { fromBase64 } from '../macaroon/base64.ts'
import type { Caveat } from '../macaroon/caveat-types.ts'
import { importKey } from '../macaroon/crypto.ts'
import { MacaroonError } from '../macaroon/error.ts'
import { parseTokens } from '../macaroon/header.ts'
import type { Macaroon } from '../macaroon/macaroon.ts'
import { verify } from '../macaroon/verify.ts'
import type { Runtime } from '../runtime.ts'
import { placeOf } from '../store/sealed.ts'
import { findToken, type TokenRecord } from '../store/tokens.ts'
import { isOwnKid, tokenIdOf } from './identity.ts'

/** Each may cost a D1 query. */
const MAX_OWN_TOKENS = 8

/** A genuine token that is in force, as it was presented: perhaps narrower than it was minted. */
export interface HeldToken {
  record: TokenRecord
  /** All but its validity windows, which `expiresAt` sums up. */
  caveats: Caveat[]
  expiresAt: number
}

const invalid = (reason: string): Error => unauthorized(`The token is invalid: ${reason}.`)

/** Returns the tokens of a bundle that are in force, or throws a 401 that says why there is none. */
export async function authenticateTokens(runtime: Runtime, header: string | undefined): Promise<HeldToken[]> {
  if (!header) throw unauthorized('A token is required: send "Authorization: FlyV1 <token>".')
  let bundle: Macaroon[]
  try {
    bundle = parseTokens(header)
  } catch (error) {
    throw error instanceof MacaroonError ? invalid(error.message) : error
  }
  const own = bundle.filter(({ kid }) => isOwnKid(kid))
  if (own.length === 0) throw invalid('this service did not issue it')
  if (own.length > MAX_OWN_TOKENS)
    throw invalid(`a bundle may hold ${MAX_OWN_TOKENS} of this service's tokens`)
  const results = await Promise.allSettled(own.map((macaroon) => authenticate(runtime, macaroon, bundle)))
  const held = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []))
  if (held.length > 0) return held
  const errors = results.flatMap((result) => (result.status === 'rejected' ? result.reason : []))
  throw errors.find((error) => !isHttpError(error)) ?? errors[0]
}

async function authenticate(
  runtime: Runtime,
  macaroon: Macaroon,
  discharges: Macaroon[],
): Promise<HeldToken> {
  const id = tokenIdOf(macaroon.kid)
  const known = await runtime.tokenCache.get(id, async () => {
    const record = await runtime.db.first(findToken(id))
    if (!record) return undefined
    const key = await runtime.vault.open<string>(record.sealedKey, placeOf('token-key', id))
    return { record, key: await importKey(fromBase64(key)) }
  })
  if (!known) throw invalid('it is unknown, or ended long ago')
  const { record, key } = known
  const caveats = await verify(macaroon, key, { discharges }).catch((error) => {
    throw error instanceof MacaroonError ? invalid(error.message) : error
  })
  if (record.revokedAt !== undefined) throw unauthorized('The token has been revoked.')

  const now = Date.now()
  const windows = caveats.flatMap(({ type, body }) =>
    type === 'ValidityWindow' ? (body as { not_before: bigint; not_after: bigint }) : [],
  )
  if (windows.some((window) => Number(window.not_before) * SECOND > now))
    throw invalid('its validity has not begun')
  const expiresAt = Math.min(record.expiresAt, ...windows.map((window) => Number(window.not_after) * SECOND))
  if (now >= expiresAt) throw unauthorized(`The token expired at ${isoOf(Math.max(expiresAt, 0))}.`)
  return { record, caveats: caveats.filter(({ type }) => type !== 'ValidityWindow'), expiresAt }
}
