// Reading text and JSON as people really save and send them.
import { badRequest, unsupported } from './errors.ts'

export const MAX_JSON_DEPTH = 32

function encodingOf([first, second, third]: Uint8Array, contentType: string | undefined): string {
  // A byte-order mark outranks the header. UTF-16 without one shows by the zero half of an ASCII character.
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be'
  return /charset\s*=\s*["']?([\w.:-]{1,40})/i.exec(contentType ?? '')?.[1] ?? 'utf-8'
}

/** Bytes that the encoding does not allow are an error, or with `lenient` become U+FFFD. */
export function decodeText(
  bytes: Uint8Array,
  contentType: string | undefined,
  { lenient = false } = {},
): string {
  const encoding = encodingOf(bytes, contentType)
  let decoder: TextDecoder
  try {
    decoder = new TextDecoder(encoding, { fatal: !lenient, ignoreBOM: false })
  } catch {
    throw unsupported(`The charset ${encoding} is not supported. Send UTF-8.`)
  }
  try {
    return decoder.decode(bytes)
  } catch {
    throw badRequest(`The body is not valid ${encoding}. Send UTF-8, or name the charset in Content-Type.`)
  }
}

/** Calls `visit` for each bracket and comma outside strings, from `start` until it returns true. */
export function walkJson(
  text: string,
  start: number,
  visit: (mark: string, index: number, depth: number) => boolean,
): boolean {
  let depth = 0
  for (let index = start; index < text.length; index++) {
    const mark = text[index]
    if (mark === '"') {
      for (index++; index < text.length && text[index] !== '"'; index++) if (text[index] === '\\') index++
    } else if (mark === ',' || mark === '{' || mark === '[' || mark === '}' || mark === ']') {
      if (mark !== ',') depth += mark === '{' || mark === '[' ? 1 : -1
      if (visit(mark, index, depth)) return true
    }
  }
  return false
}

export const isNestedTooDeep = (json: string): boolean =>
  walkJson(json, 0, (_mark, _index, depth) => depth > MAX_JSON_DEPTH)
