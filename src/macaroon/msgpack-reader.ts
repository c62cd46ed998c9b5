import type { Bytes } from '../lib/bytes.ts'
import { MacaroonError } from './error.ts'

const MAX_DEPTH = 16

const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

/** Reads MessagePack one expected item at a time, so that callers can keep the bytes that were signed. */
export class Reader {
  readonly #bytes: Bytes
  #offset = 0
  #depth = 0

  constructor(bytes: Bytes) {
    this.#bytes = bytes
  }

  /** Reads all of `bytes`: anything left over is an error. */
  static whole<T>(bytes: Bytes, read: (reader: Reader) => T): T {
    const reader = new Reader(bytes)
    const value = read(reader)
    if (reader.#offset < bytes.length) throw new MacaroonError('bytes left over after the end')
    return value
  }

  /** Returns what `read` returns, and the bytes that it consumed. */
  capture<T>(read: () => T): [T, Bytes] {
    const start = this.#offset
    return [read(), this.#bytes.subarray(start, this.#offset)]
  }

  repeat<T>(count: number, read: () => T): T[] {
    const items: T[] = []
    while (items.length < count) items.push(read())
    return items
  }

  nested<T>(read: () => T): T {
    if (++this.#depth > MAX_DEPTH) throw new MacaroonError(`nested more than ${MAX_DEPTH} deep`)
    const value = read()
    this.#depth--
    return value
  }

  /** Consumes the next item only if it is nil. */
  nil(): boolean {
    const isNil = this.#bytes[this.#offset] === 0xc0
    if (isNil) this.#offset++
    return isNil
  }

  boolean(): boolean {
    const tag = this.#unsigned(1)
    return tag === 0xc3 || (tag !== 0xc2 && unexpected('a boolean'))
  }

  integer(): bigint {
    const tag = this.#unsigned(1)
    if (tag < 0x80) return BigInt(tag)
    if (tag >= 0xe0) return BigInt(tag - 256)
    if (tag < 0xcc || tag > 0xd3) unexpected('an integer')
    const size = 1 << (tag & 3)
    const high = size === 8 ? BigInt(this.#unsigned(4)) << 32n : 0n
    const value = high | BigInt(this.#unsigned(Math.min(size, 4)))
    return tag < 0xd0 ? value : BigInt.asIntN(8 * size, value)
  }

  text(): string {
    const tag = this.#unsigned(1)
    const bytes = this.#take(tag >> 5 === 0b101 ? tag & 31 : this.#length(tag, 0xd9, [1, 2, 4], 'text'))
    try {
      return decoder.decode(bytes)
    } catch {
      return unexpected('UTF-8')
    }
  }

  binary(): Bytes {
    return this.#take(this.#length(this.#unsigned(1), 0xc4, [1, 2, 4], 'bytes'))
  }

  arrayLength(): number {
    const tag = this.#unsigned(1)
    return tag >> 4 === 0x9 ? tag & 15 : this.#length(tag, 0xdc, [2, 4], 'an array')
  }

  mapLength(): number {
    const tag = this.#unsigned(1)
    return tag >> 4 === 0x8 ? tag & 15 : this.#length(tag, 0xde, [2, 4], 'a map')
  }

  record(fields: number): void {
    if (this.arrayLength() !== fields) unexpected(`a record of ${fields} fields`)
  }

  /** Passes over one item of any type. */
  skip(): void {
    const tag = this.#bytes[this.#offset] ?? 0
    const within = (first: number, last: number): boolean => tag >= first && tag <= last
    if (within(0x80, 0x8f) || within(0xde, 0xdf)) this.#skipItems(2 * this.mapLength())
    else if (within(0x90, 0x9f) || within(0xdc, 0xdd)) this.#skipItems(this.arrayLength())
    else if (within(0xa0, 0xbf) || within(0xd9, 0xdb)) this.text()
    else if (within(0xc4, 0xc6)) this.binary()
    else if (within(0xc7, 0xc9)) this.#take(1 + this.#length(this.#unsigned(1), 0xc7, [1, 2, 4], 'a length'))
    else if (within(0xca, 0xcb)) this.#take(tag === 0xca ? 5 : 9)
    else if (within(0xd4, 0xd8)) this.#take(2 + (1 << (tag - 0xd4)))
    else if (within(0xc2, 0xc3)) this.boolean()
    else if (!this.nil()) this.integer()
  }

  #skipItems(count: number): void {
    this.nested(() => this.repeat(count, () => this.skip()))
  }

  #length(tag: number, firstTag: number, sizes: number[], expected: string): number {
    const length = this.#unsigned(sizes[tag - firstTag] ?? unexpected(expected))
    // Every item takes a byte at least, so this refuses a huge count before anything is allocated.
    if (length > this.#bytes.length - this.#offset) throw new MacaroonError('cut short')
    return length
  }

  #unsigned(size: number): number {
    if (size > this.#bytes.length - this.#offset) throw new MacaroonError('cut short')
    let value = 0
    for (let index = 0; index < size; index++) value = value * 256 + (this.#bytes[this.#offset++] ?? 0)
    return value
  }

  #take(length: number): Bytes {
    if (length > this.#bytes.length - this.#offset) throw new MacaroonError('cut short')
    this.#offset += length
    return this.#bytes.subarray(this.#offset - length, this.#offset)
  }
}

function unexpected(expected: string): never {
  throw new MacaroonError(`expected ${expected}`)
}
