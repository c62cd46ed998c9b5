import { type Bytes, randomBytes } from '../lib/bytes.ts'
import { toBase64 } from './base64.ts'
import { caveat, caveatSet, encodeCaveats } from './caveat.ts'
import type { Caveat } from './caveat-types.ts'
import { bindingTo, openBox, sealBox } from './crypto.ts'
import { MacaroonError } from './error.ts'
import { attenuate, type Macaroon, mint, thirdPartyOf } from './macaroon.ts'
import { Reader } from './msgpack-reader.ts'
import { packArray, packBinary } from './msgpack-writer.ts'

export interface ThirdPartyOptions {
  location: string
  /** 32 bytes that the third party shares with whoever adds the caveat. */
  sharedKey: Bytes
}

export interface DischargeOptions extends ThirdPartyOptions {
  /** Given the ticket's conditions, returns the discharge's own caveats, or throws to refuse. */
  approve(conditions: Caveat[]): readonly Caveat[] | Promise<readonly Caveat[]>
  /** Makes the discharge good only for this token and those narrowed from it. */
  bind?: boolean
}

/**
 * Returns a copy of a token that works only together with a discharge from a third party.
 * @example await requireDischarge(token, { location: 'https://login.example', sharedKey })
 */
export function requireDischarge(
  macaroon: Macaroon,
  { location, sharedKey }: ThirdPartyOptions,
  conditions: readonly Caveat[] = [],
): Promise<Macaroon> {
  const dischargeKey = randomBytes(32)
  const ticket = sealBox(sharedKey, packArray([packBinary(dischargeKey), encodeCaveats(conditions)]))
  const verifierKey = sealBox(macaroon.tail, dischargeKey)
  return attenuate(macaroon, [
    caveat('3P', { Location: location, VerifierKey: toBase64(verifierKey), Ticket: toBase64(ticket) }),
  ])
}

export function openTicket(
  sharedKey: Bytes,
  ticket: Bytes,
): { key: Bytes; conditions: Caveat[] } | undefined {
  const plaintext = openBox(sharedKey, ticket)
  return (
    plaintext &&
    Reader.whole(plaintext, (reader) => {
      reader.record(2)
      return { key: reader.binary(), conditions: caveatSet.read(reader) }
    })
  )
}

/**
 * As the third party, answers a token's caveat for your location.
 * @example await discharge(token, { location: 'https://login.example', sharedKey, approve: () => [] })
 */
export async function discharge(macaroon: Macaroon, options: DischargeOptions): Promise<Macaroon> {
  const { location, sharedKey } = options
  const ticket = macaroon.caveats.map(thirdPartyOf).find((party) => party?.Location === location)?.Ticket
  const opened = ticket && openTicket(sharedKey, ticket)
  if (!opened) throw new MacaroonError(`the token has no ticket for ${location} that this key opens`)
  const caveats = [...(await options.approve(opened.conditions))]
  if (options.bind) caveats.push(caveat('BindToParentToken', toBase64(await bindingTo(macaroon.tail))))
  return mint({ key: opened.key, kid: ticket, location, caveats, proof: true })
}
