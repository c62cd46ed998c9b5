// Canonical MessagePack, as Fly signs it. General libraries round 64-bit integers or pad small ones.
import { type Bytes, concat, utf8 } from '../lib/bytes.ts'

export const NIL: Bytes = Uint8Array.of(0xc0)

function tagged(tag: number, value: bigint, size: number): Bytes {
  const bytes = new Uint8Array(size + 1)
  bytes[0] = tag
  for (let index = 0; index < size; index++)
    bytes[size - index] = Number((value >> BigInt(8 * index)) & 0xffn)
  return bytes
}

/** Tags for one type ascend with the size of the number after them: picks the shortest that fits. */
function shortest(firstTag: number, sizes: number[], value: bigint): Bytes {
  const narrow = value < 0n ? BigInt.asIntN : BigInt.asUintN
  const index = sizes.findIndex((size) => narrow(8 * size, value) === value)
  return tagged(firstTag + index, value, sizes[index] ?? 0)
}

const collectionHeader = (shortTag: number, longTag: number, count: number): Bytes =>
  count < 16 ? Uint8Array.of(shortTag + count) : shortest(longTag, [2, 4], BigInt(count))

export function packInteger(value: bigint): Bytes {
  if (value >= -32n && value < 128n) return Uint8Array.of(Number(value))
  return shortest(value < 0n ? 0xd0 : 0xcc, [1, 2, 4, 8], value)
}

export const packBoolean = (value: boolean): Bytes => Uint8Array.of(value ? 0xc3 : 0xc2)

export function packText(text: string): Bytes {
  const bytes = utf8(text)
  const header = bytes.length < 32 ? [0xa0 + bytes.length] : shortest(0xd9, [1, 2, 4], BigInt(bytes.length))
  return concat([header, bytes])
}

export const packBinary = (bytes: Bytes): Bytes =>
  concat([shortest(0xc4, [1, 2, 4], BigInt(bytes.length)), bytes])

/** `count` differs from the number of parts when a part holds several items. */
export const packArray = (parts: Bytes[], count: number = parts.length): Bytes =>
  concat([collectionHeader(0x90, 0xdc, count), ...parts])

export const packMap = (entries: [Bytes, Bytes][]): Bytes =>
  concat([collectionHeader(0x80, 0xde, entries.length), ...entries.flat()])
