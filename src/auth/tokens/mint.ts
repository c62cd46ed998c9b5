import { placeOf } from '../../db/sealed-sql.ts'
import { randomBytes } from '../../lib/bytes.ts'
import { randomHex } from '../../lib/secrets.ts'
import { HOUR, MINUTE, SECOND } from '../../lib/time.ts'
import { toBase64 } from '../../macaroon/base64.ts'
import { caveat, encodeCaveats } from '../../macaroon/caveat.ts'
import type { Caveat } from '../../macaroon/caveat-types.ts'
import { formatTokens } from '../../macaroon/header.ts'
import { mint } from '../../macaroon/macaroon.ts'
import type { TokenRecord } from '../../model/token.ts'
import type { Runtime } from '../../runtime.ts'
import { kidOf, numberOf, TOKEN_ID_BYTES } from './identity.ts'

export const DEFAULT_LIFETIME = 175_200 * HOUR
/** The app feature that stands for a backend's own routes. */
export const SERVICE_FEATURE = 'service'
const EVERYTHING = 'rwcdC'

export interface Command {
  args: string[]
  exact: boolean
}

export interface TokenSpec
  extends Pick<TokenRecord, 'kind' | 'name' | 'organizationId' | 'resourceId' | 'parentId' | 'createdBy'> {
  expiresAt?: number
  commands?: Command[]
  /** The caveats of the token that makes this one, which can then be no wider. */
  inherited?: Caveat[]
}

export interface MintedToken {
  record: TokenRecord
  token: string
}

async function caveatsOf({ kind, organizationId, resourceId, commands }: TokenSpec): Promise<Caveat[]> {
  const id = await numberOf('org', organizationId)
  const caveats = [caveat('Organization', { id, mask: EVERYTHING })]
  if (resourceId !== undefined) {
    caveats.push(caveat('Apps', { apps: { [String(await numberOf('app', resourceId))]: EVERYTHING } }))
  }
  if (kind === 'readonly') caveats.push(caveat('Organization', { id, mask: 'r' }))
  if (kind === 'exec') caveats.push(caveat('Commands', commands))
  if (kind === 'service')
    caveats.push(caveat('AppFeatureSet', { features: { [SERVICE_FEATURE]: EVERYTHING } }))
  return caveats
}

/** Each token has its own random root key, so it outlives any one MASTER_KEY. The caller stores the record. */
export async function mintToken(
  { settings, vault, knownCredentials }: Runtime,
  spec: TokenSpec,
): Promise<MintedToken> {
  const { commands, inherited = [], ...fields } = spec
  const id = randomHex(TOKEN_ID_BYTES)
  const key = randomBytes(32)
  const createdAt = Date.now()
  const notAfter = Math.floor((spec.expiresAt ?? createdAt + DEFAULT_LIFETIME) / SECOND)
  // Starts a minute early, for machines whose clocks are behind.
  const window = { not_before: Math.floor((createdAt - MINUTE) / SECOND), not_after: notAfter }
  const macaroon = await mint({
    key,
    kid: kidOf(id),
    location: settings.PUBLIC_URL,
    caveats: [...(await caveatsOf(spec)), ...inherited, caveat('ValidityWindow', window)],
  })
  knownCredentials.set(id, true)
  return {
    token: formatTokens([macaroon]),
    record: {
      ...fields,
      id,
      caveats: toBase64(encodeCaveats(macaroon.caveats)),
      sealedKey: await vault.seal(toBase64(key), placeOf('token-key', id)),
      createdAt,
      expiresAt: notAfter * SECOND,
    },
  }
}
