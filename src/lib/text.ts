// Reading text and JSON as people really save and send them.

import { concat, utf8 } from './bytes.ts'
import { compareText } from './collections.ts'
import { badRequest, unsupported } from './http-errors.ts'

export const MAX_JSON_DEPTH = 32
const PIECE_BYTES = 256 * 1024

export function encodingOf([first, second, third]: Uint8Array, contentType: string | undefined): string {
  // A byte-order mark outranks the header. UTF-16 without one shows by the zero half of an ASCII character.
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be'
  return /charset\s*=\s*["']?([\w.:-]{1,40})/i.exec(contentType ?? '')?.[1] ?? 'utf-8'
}

function decoderFor(encoding: string, fatal: boolean): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal, ignoreBOM: false })
  } catch {
    throw unsupported(`The charset ${encoding} is not supported. Send UTF-8.`)
  }
}

/** Decodes a small input. Bytes that the encoding does not allow are an error. */
export function decodeText(bytes: Uint8Array, contentType: string | undefined): string {
  const encoding = encodingOf(bytes, contentType)
  const decoder = decoderFor(encoding, true)
  try {
    return decoder.decode(bytes)
  } catch {
    throw badRequest(
      `The text is not valid ${encoding}. Use UTF-8, or in a request name the charset in Content-Type.`,
    )
  }
}

/** Converts a large input in pieces, because workerd takes 256 MiB of memory to decode 16 MiB in one call. */
export function toUtf8(bytes: Uint8Array, contentType: string | undefined): Uint8Array {
  const decoder = decoderFor(encodingOf(bytes, contentType), false)
  if (decoder.encoding === 'utf-8') return bytes
  const pieces: Uint8Array[] = []
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    const end = start + PIECE_BYTES
    pieces.push(utf8(decoder.decode(bytes.subarray(start, end), { stream: end < bytes.length })))
  }
  return concat(pieces)
}

/** The value of JSON text, or undefined if it is not JSON. */
export function tryParse(text: string, reviver?: (key: string, value: unknown) => unknown): unknown {
  try {
    return JSON.parse(text, reviver)
  } catch {
    return undefined
  }
}

/** Whether two values are the same as JSON, in whatever order their keys are. */
export function isSameJson(a: unknown, b: unknown): boolean {
  const sortKeys = (_key: string, value: unknown): unknown =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b)))
      : value
  return JSON.stringify(a, sortKeys) === JSON.stringify(b, sortKeys)
}

const [QUOTE, BACKSLASH, COMMA, OPEN_BRACE, OPEN_BRACKET, CLOSE_BRACE, CLOSE_BRACKET] = utf8('"\\,{[}]')

/** Calls `visit` at each bracket and comma outside strings, from `start` until it returns true. */
export function walkJson(
  json: Uint8Array,
  start: number,
  visit: (index: number, depth: number, isComma: boolean) => boolean,
): boolean {
  let depth = 0
  for (let index = start; index < json.length; index++) {
    const byte = json[index]
    if (byte === QUOTE) {
      for (index++; index < json.length && json[index] !== QUOTE; index++)
        if (json[index] === BACKSLASH) index++
      continue
    }
    if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth++
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) depth--
    else if (byte !== COMMA) continue
    if (visit(index, depth, byte === COMMA)) return true
  }
  return false
}

export const isNestedTooDeep = (json: string): boolean =>
  walkJson(utf8(json), 0, (_index, depth) => depth > MAX_JSON_DEPTH)

/** A value is JSON if it reads as JSON, and text otherwise. A number that would lose digits stays text. */
export function typedValueOf(text: string): unknown {
  // A spreadsheet writes TRUE and FALSE.
  const parsed = tryParse(/^(true|false)$/i.test(text) ? text.toLowerCase() : text)
  return parsed === undefined || (typeof parsed === 'number' && String(parsed) !== text) ? text : parsed
}
