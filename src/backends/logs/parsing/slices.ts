// Parts of a body, as offsets into its bytes. A large body is never made into one string.
import { tooLarge } from '../../../lib/http-errors.ts'
import { colourAtStart, LONGEST_COLOUR } from './colours.ts'

export const MAX_LINES = 500_000
export const MAX_LINE_BYTES = 256 * 1024

const LINE_FEED = 0x0a
const RETURN = 0x0d
const ESCAPE_BYTE = 0x1b
const SPACE = 0x20
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf]
// This decoder turns an invalid byte into U+FFFD instead of throwing, so one bad byte does not lose a batch.
const decoder = new TextDecoder()

export interface Slice {
  start: number
  end: number
}

export const tooManyLines = (): Error => tooLarge('A request may hold 500,000 lines. Send smaller batches.')

export const lengthOf = ({ start, end }: Slice): number => end - start

export const isTooLong = (slice: Slice): boolean => lengthOf(slice) > MAX_LINE_BYTES

export const textOf = (body: Uint8Array, { start, end }: Slice): string =>
  end > start ? decoder.decode(body.subarray(start, end)) : ''

export const isBlank = (body: Uint8Array, { start, end }: Slice): boolean =>
  body.subarray(start, end).every((byte) => byte <= SPACE)

export function trimmed(body: Uint8Array, { start, end }: Slice): Slice {
  while (start < end && (body[start] ?? 0) <= SPACE) start++
  while (start < end && (body[end - 1] ?? 0) <= SPACE) end--
  return { start, end }
}

export const endsLine = (body: Uint8Array, at: number): boolean =>
  at >= body.length || body[at] === LINE_FEED || body[at] === RETURN

/** From `start` to the end of its line. */
export function restOfLine(body: Uint8Array, start: number): Slice {
  let end = start
  while (end < body.length && body[end] !== LINE_FEED && body[end] !== RETURN) end++
  return { start, end }
}

export const isOneLine = (body: Uint8Array, { start, end }: Slice): boolean =>
  restOfLine(body.subarray(0, end), start).end === end

/**
 * The length of the whitespace, colour code or byte-order mark at `at`, or 0 if there is none. Concatenated
 * files can have a byte-order mark in the middle.
 */
function invisibleAt(body: Uint8Array, at: number): number {
  const byte = body[at] ?? 0
  if (byte === ESCAPE_BYTE) return colourAtStart(textOf(body, { start: at, end: at + LONGEST_COLOUR })).length
  if (byte <= SPACE) return 1
  return BYTE_ORDER_MARK.every((mark, index) => body[at + index] === mark) ? BYTE_ORDER_MARK.length : 0
}

/** The offset of the next visible character on this line, or of the line's end. */
export function skipBlanks(body: Uint8Array, start: number): number {
  let at = start
  while (!endsLine(body, at)) {
    const length = invisibleAt(body, at)
    if (length === 0) break
    at += length
  }
  return at
}
