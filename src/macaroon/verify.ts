import { type Bytes, equalBytes, sha256 } from '../lib/bytes.ts'
import type { Caveat } from './caveat-types.ts'
import { ATTESTATIONS, type ThirdParty } from './caveat-types.ts'
import { finalizeProof, hmac, openBox, tailsFrom } from './crypto.ts'
import { MacaroonError } from './error.ts'
import { type Macaroon, thirdPartyOf } from './macaroon.ts'
import { openTicket, type ThirdPartyOptions } from './third-party.ts'

export interface VerifyOptions {
  /** The other tokens of the bundle. */
  discharges?: readonly Macaroon[]
  /** Third parties whose attestations are believed. Any others' are dropped. */
  trusted?: readonly ThirdPartyOptions[]
}

/**
 * Checks a token's signature and discharges, and returns the caveats that a request must then clear.
 * Throws a MacaroonError if the token is not genuine.
 * @example const caveats = await verify(token, key, { discharges: bundle })
 */
export async function verify(
  macaroon: Macaroon,
  key: Bytes | CryptoKey,
  options: VerifyOptions = {},
): Promise<Caveat[]> {
  const tails = await signedTails(macaroon, key)
  if (!tails) throw new MacaroonError('the signature does not match')
  const caveats: Caveat[] = []
  const discharged: Caveat[] = []
  const tickets: Bytes[] = []
  for (const [index, caveat] of macaroon.caveats.entries()) {
    if (caveat.type === 'BindToParentToken') throw new MacaroonError('only a discharge can be bound')
    const party = thirdPartyOf(caveat)
    if (!party) {
      caveats.push(caveat)
      continue
    }
    if (tickets.some((ticket) => equalBytes(ticket, party.Ticket)))
      throw new MacaroonError('a ticket is repeated')
    tickets.push(party.Ticket)
    discharged.push(...(await dischargedCaveats(party, tails[index] as Bytes, tails, options)))
  }
  return [...caveats, ...discharged]
}

/** If the token is well signed, its running tails: the nth is the one before its nth caveat. */
async function signedTails(macaroon: Macaroon, key: Bytes | CryptoKey): Promise<Bytes[] | undefined> {
  if (!macaroon.proof && macaroon.caveats.some(({ type }) => ATTESTATIONS.includes(type))) return undefined
  const tails = await tailsFrom(await hmac(key, macaroon.nonce), macaroon.caveats)
  const tail = tails.at(-1) as Bytes
  return equalBytes(macaroon.proof ? await finalizeProof(tail) : tail, macaroon.tail) ? tails : undefined
}

async function dischargedCaveats(
  party: ThirdParty,
  tailBefore: Bytes,
  parentTails: Bytes[],
  { discharges = [], trusted = [] }: VerifyOptions,
): Promise<Caveat[]> {
  const key = openBox(tailBefore, party.VerifierKey)
  if (!key?.length) throw new MacaroonError('a third-party caveat is damaged')
  for (const discharge of discharges) {
    if (!equalBytes(discharge.kid, party.Ticket) || discharge.caveats.some(thirdPartyOf)) continue
    if (!(await signedTails(discharge, key)) || !(await isBoundTo(discharge, parentTails))) continue
    const isTrusted = trusted.some(({ location, sharedKey }) => {
      const opened = location === discharge.location ? openTicket(sharedKey, party.Ticket) : undefined
      return opened !== undefined && equalBytes(opened.key, key)
    })
    return discharge.caveats.filter(
      ({ type }) => type !== 'BindToParentToken' && (isTrusted || !ATTESTATIONS.includes(type)),
    )
  }
  throw new MacaroonError(`no valid discharge from ${party.Location}`)
}

async function isBoundTo(discharge: Macaroon, parentTails: Bytes[]): Promise<boolean> {
  const bindings = discharge.caveats.filter(({ type }) => type === 'BindToParentToken')
  const digests = bindings.length > 0 ? await Promise.all(parentTails.map(sha256)) : []
  return bindings.every(({ body }) =>
    digests.some((digest) => equalBytes(digest.subarray(0, (body as Bytes).length), body as Bytes)),
  )
}
