import { fromBase64, toBase64 } from './base64.ts'
import { MacaroonError } from './error.ts'
import { decodeMacaroon, encodeMacaroon, type Macaroon } from './macaroon.ts'

const MAX_HEADER_LENGTH = 32 * 1024
const MAX_TOKENS = 32

/**
 * Reads one token or a comma-separated bundle, with or without `FlyV1` or `Bearer` before it.
 * @example const [token] = parseTokens(request.headers.get('Authorization') ?? '')
 */
export function parseTokens(header: string): Macaroon[] {
  if (header.length > MAX_HEADER_LENGTH) throw new MacaroonError('longer than 32 KiB')
  const parts = header
    .trim()
    .replace(/^(?:(?:FlyV1|Bearer)\s+)+/i, '')
    .split(',')
    .map((part) => part.trim())
    // `fo1_` is an OAuth token, which flyctl sends along.
    .filter((part) => part !== '' && !part.startsWith('fo1_'))
  if (parts.length === 0) throw new MacaroonError('no token found')
  if (parts.length > MAX_TOKENS) throw new MacaroonError(`more than ${MAX_TOKENS} tokens`)
  return parts.map((part) => {
    const [prefix] = /^(?:fm2|fm1r|fm1a)_/.exec(part) ?? []
    if (!prefix) throw new MacaroonError('a token must start with fm2_')
    return decodeMacaroon(fromBase64(part.slice(prefix.length)))
  })
}

/**
 * Writes a bundle, without a scheme.
 * @example headers.set('Authorization', `FlyV1 ${formatTokens([token])}`)
 */
export const formatTokens = (macaroons: readonly Macaroon[]): string =>
  macaroons.map((macaroon) => `fm2_${toBase64(encodeMacaroon(macaroon))}`).join(',')
