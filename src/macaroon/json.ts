// flyctl's JSON for caveats. JSON.parse and JSON.stringify alone would round or refuse 64-bit ids.
import { caveatSet, decodeCaveats } from './caveat.ts'
import type { Caveat } from './caveat-types.ts'
import { MacaroonError } from './error.ts'

const MAX_JSON_LENGTH = 256 * 1024
const MAX_JSON_DEPTH = 64
const STRING_NUMBER_OR_BRACKET = /"(?:[^"\\]|\\.)*"?|-?\d[\d.eE+-]*|[[\]{}]/g

/**
 * Reads the JSON that `fly tokens attenuate -f` takes.
 * @example parseCaveats('[{"type": "Action", "body": "r"}]')
 */
export function parseCaveats(json: string): Caveat[] {
  if (json.length > MAX_JSON_LENGTH || new TextEncoder().encode(json).length > MAX_JSON_LENGTH)
    throw new MacaroonError('caveats must be at most 256 KiB of JSON')
  let depth = 0
  const exact = json.replace(STRING_NUMBER_OR_BRACKET, (token) => {
    if (token === '[' || token === '{') depth++
    if (token === ']' || token === '}') depth--
    if (depth > MAX_JSON_DEPTH) throw new MacaroonError('caveats are nested too deeply')
    return /^-?\d{16,}$/.test(token) ? `"${token}"` : token
  })
  let parsed: unknown
  try {
    parsed = JSON.parse(exact)
  } catch (error) {
    throw new MacaroonError(`caveats are not valid JSON: ${(error as Error).message}`)
  }
  return decodeCaveats(caveatSet.pack(parsed, 'caveats'))
}

export function stringifyExactly(value: unknown, indent?: number): string {
  const marker = crypto.randomUUID()
  return JSON.stringify(
    value,
    (_key, item) => (typeof item === 'bigint' ? marker + item : item),
    indent,
  ).replace(new RegExp(`"${marker}(-?\\d+)"`, 'g'), '$1')
}

/**
 * Writes caveats as `fly tokens debug` shows them. An unknown type shows its bytes, as `msgpack`.
 * @example stringifyCaveats(macaroon.caveats, 2)
 */
export const stringifyCaveats = (caveats: readonly Caveat[], indent?: number): string =>
  stringifyExactly(caveatSet.toJson([...caveats]), indent)
