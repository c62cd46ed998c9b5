import { type Bytes, equalBytes, randomBytes } from '../lib/bytes.ts'
import { caveatSet, encodeCaveats, MAX_CAVEATS } from './caveat.ts'
import type { Caveat } from './caveat-types.ts'
import { ATTESTATIONS, type ThirdParty } from './caveat-types.ts'
import { finalizeProof, hmac, tailsFrom } from './crypto.ts'
import { MacaroonError } from './error.ts'
import { Reader } from './msgpack-reader.ts'
import { packArray, packBinary, packBoolean, packText } from './msgpack-writer.ts'
import { binary } from './shapes.ts'

const KEY_LENGTH = 32

/** The location of Fly's own permission tokens. */
export const FLY_LOCATION = 'https://api.fly.io/v1'

export interface Macaroon {
  /** Tells the verifier which root key to use. In a discharge, this is the ticket. */
  readonly kid: Bytes
  /** A proof is final: nothing can be added to it. */
  readonly proof: boolean
  /** The kid, a random value and the proof flag, exactly as they are signed. */
  readonly nonce: Bytes
  /** A hint, which the signature does not cover. */
  readonly location: string
  readonly caveats: readonly Caveat[]
  readonly tail: Bytes
}

export interface MintOptions {
  /** 32 secret bytes. */
  key: Bytes
  kid: Bytes
  location: string
  caveats?: readonly Caveat[]
  proof?: boolean
}

export const encodeMacaroon = ({ nonce, location, caveats, tail }: Macaroon): Bytes =>
  packArray([nonce, packText(location), encodeCaveats(caveats), packBinary(tail)])

export const decodeMacaroon = (bytes: Bytes): Macaroon =>
  Reader.whole(bytes, (reader) => {
    reader.record(4)
    const [{ kid, proof }, nonce] = reader.capture(() => readNonce(reader))
    const location = reader.text()
    const caveats = caveatSet.read(reader)
    const tail = reader.binary()
    if (tail.length !== KEY_LENGTH) throw new MacaroonError(`the tail is not ${KEY_LENGTH} bytes`)
    return { kid, proof, nonce, location, caveats, tail }
  })

function readNonce(reader: Reader): Pick<Macaroon, 'kid' | 'proof'> {
  const fields = reader.arrayLength()
  if (fields !== 2 && fields !== 3) throw new MacaroonError('unknown nonce version')
  const kid = binary.read(reader)
  reader.binary()
  return { kid, proof: fields === 3 && reader.boolean() }
}

/**
 * Makes a new token.
 * @example await mint({ key, kid, location: 'https://example.com', caveats: [caveat('Action', 'r')] })
 */
export async function mint({
  key,
  kid,
  location,
  caveats = [],
  proof = false,
}: MintOptions): Promise<Macaroon> {
  if (key.length !== KEY_LENGTH) throw new MacaroonError(`the key must be ${KEY_LENGTH} bytes`)
  const nonce = packArray([packBinary(kid), packBinary(randomBytes(16)), packBoolean(proof)])
  const macaroon = await append(
    { kid, proof, nonce, location, caveats: [], tail: await hmac(key, nonce) },
    caveats,
  )
  return proof ? { ...macaroon, tail: await finalizeProof(macaroon.tail) } : macaroon
}

/**
 * Returns a narrower copy of a token. This needs no key.
 * @example await attenuate(token, [caveat('Action', 'r')])
 */
export async function attenuate(macaroon: Macaroon, caveats: readonly Caveat[]): Promise<Macaroon> {
  if (macaroon.proof) throw new MacaroonError('a proof cannot take more caveats')
  return append(macaroon, caveats)
}

async function append(macaroon: Macaroon, added: readonly Caveat[]): Promise<Macaroon> {
  const caveats = [...macaroon.caveats]
  for (const caveat of added) {
    if (caveats.some(({ bytes }) => equalBytes(bytes, caveat.bytes))) continue
    if (ATTESTATIONS.includes(caveat.type) && !macaroon.proof) {
      throw new MacaroonError(`only a proof can carry ${caveat.type}`)
    }
    const location = thirdPartyOf(caveat)?.Location
    if (location !== undefined && caveats.some((other) => thirdPartyOf(other)?.Location === location)) {
      throw new MacaroonError(`the token already has a third-party caveat for ${location}`)
    }
    if (caveats.push(caveat) > MAX_CAVEATS) throw new MacaroonError(`more than ${MAX_CAVEATS} caveats`)
  }
  const tails = await tailsFrom(macaroon.tail, caveats.slice(macaroon.caveats.length))
  return { ...macaroon, caveats, tail: tails.at(-1) as Bytes }
}

export const thirdPartyOf = (caveat: Caveat): ThirdParty | undefined =>
  caveat.type === '3P' ? (caveat.body as ThirdParty) : undefined
