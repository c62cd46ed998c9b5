import { placeOf } from '../../db/sealed-sql.ts'
import { BoundedMap } from '../../lib/cache.ts'
import { entryOf } from '../../lib/collections.ts'
import { isHttpError, unauthorized } from '../../lib/http-errors.ts'
import { isoOf, SECOND } from '../../lib/time.ts'
import { fromBase64 } from '../../macaroon/base64.ts'
import type { Caveat } from '../../macaroon/caveat-types.ts'
import { MacaroonError } from '../../macaroon/error.ts'
import { parseTokens } from '../../macaroon/header.ts'
import type { Macaroon } from '../../macaroon/macaroon.ts'
import { verify } from '../../macaroon/verify.ts'
import type { TokenRecord } from '../../model/token.ts'
import type { Runtime } from '../../runtime.ts'
import { isOwnKid, tokenIdOf } from './identity.ts'

/** Each may cost a row of D1. */
const MAX_OWN_TOKENS = 8
/** Of one token: it and its narrowed copies. */
const MOST_VERIFIED = 4
const LONGEST_REMEMBERED = 2048

/** By row, for as long as that is remembered: the headers that were found genuine, with their caveats. */
const verifiedHeaders = new WeakMap<TokenRecord, Map<string, Caveat[]>>()

/** What an Authorization header holds. */
export interface Bundle {
  header: string
  macaroons: Macaroon[]
  /** Of those that name this service as their maker. */
  own: { id: string; macaroon: Macaroon }[]
}

/** A genuine token that is in force, as it was presented: perhaps narrower than it was minted. */
export interface HeldToken {
  record: TokenRecord
  /** All but its validity windows, which `expiresAt` sums up. */
  caveats: Caveat[]
  expiresAt: number
}

const invalid = (reason: string): Error => unauthorized(`The token is invalid: ${reason}.`)

/** Throws a 401 that says what is wrong with a header that cannot hold a token of ours. */
export function readBundle(header: string | undefined): Bundle {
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
  return {
    header,
    macaroons: bundle,
    own: own.map((macaroon) => ({ id: tokenIdOf(macaroon.kid), macaroon })),
  }
}

/** Returns the tokens of a bundle that are in force, or throws a 401 that says why there is none. */
export async function authenticateTokens(
  runtime: Runtime,
  bundle: Bundle,
  records: TokenRecord[],
): Promise<HeldToken[]> {
  const results = await Promise.allSettled(
    bundle.own.map(async ({ id, macaroon }, index) => {
      const record = records.find((record) => record.id === id)
      if (!record) throw invalid('it is unknown, or ended long ago')
      const verified = entryOf(verifiedHeaders, record, () => new BoundedMap<string, Caveat[]>(MOST_VERIFIED))
      const key = `${index} ${bundle.header}`
      const caveats = verified.get(key) ?? (await verifyToken(runtime, record, macaroon, bundle.macaroons))
      if (bundle.header.length <= LONGEST_REMEMBERED) verified.set(key, caveats)
      return inForce(record, caveats)
    }),
  )
  const held = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []))
  if (held.length > 0) return held
  const errors = results.flatMap((result) => (result.status === 'rejected' ? result.reason : []))
  throw errors.find((error) => !isHttpError(error)) ?? errors[0]
}

async function verifyToken(
  { vault }: Runtime,
  record: TokenRecord,
  macaroon: Macaroon,
  discharges: Macaroon[],
): Promise<Caveat[]> {
  const key = await vault.open<string>(record.sealedKey, placeOf('token-key', record.id))
  return verify(macaroon, fromBase64(key), { discharges }).catch((error) => {
    throw error instanceof MacaroonError ? invalid(error.message) : error
  })
}

function inForce(record: TokenRecord, caveats: Caveat[]): HeldToken {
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
