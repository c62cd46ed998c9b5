// Parts of a body, as offsets into its bytes. A large body is never made into one string.
import { tooLarge } from '../../lib/http-errors.ts'

export const MAX_LINES = 500_000
export const MAX_LINE_BYTES = 256 * 1024

const LINE_FEED = 0x0a
const RETURN = 0x0d
const SPACE = 0x20
// A stray byte becomes U+FFFD: it is no reason to lose a batch.
const decoder = new TextDecoder()

export interface Slice {
  start: number
  end: number
}

export const tooManyLines = (): Error => tooLarge('A request may hold 500,000 lines. Send smaller batches.')

export const isTooLong = ({ start, end }: Slice): boolean => end - start > MAX_LINE_BYTES

/** Cut off where it would be too long for a line anyway. */
export const textOf = (body: Uint8Array, { start, end }: Slice): string =>
  end > start ? decoder.decode(body.subarray(start, Math.min(end, start + MAX_LINE_BYTES))) : ''

export const isBlank = (body: Uint8Array, { start, end }: Slice): boolean =>
  body.subarray(start, end).every((byte) => byte <= SPACE)

/** From `start` to the end of its line. */
export function restOfLine(body: Uint8Array, start: number): Slice {
  let end = start
  while (end < body.length && body[end] !== LINE_FEED && body[end] !== RETURN) end++
  return { start, end }
}
