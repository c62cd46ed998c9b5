// The building blocks of caveat bodies. Each knows its MessagePack form and flyctl's JSON form.

import { type Bytes, compareBytes, utf8 } from '../lib/bytes.ts'
import { lettersOf, maskOf } from './access.ts'
import { fromBase64, toBase64 } from './base64.ts'
import { MacaroonError } from './error.ts'
import type { Reader } from './msgpack-reader.ts'
import { NIL, packArray, packBinary, packBoolean, packInteger, packMap, packText } from './msgpack-writer.ts'

export interface Shape<T> {
  read(reader: Reader): T
  /** Encodes a JSON value. `path` says where that value is, for errors. */
  pack(json: unknown, path: string): Bytes
  toJson(value: T): unknown
}

export function mustBe(path: string, expected: string): never {
  throw new MacaroonError(`${path} must be ${expected}`)
}

export const objectAt = (json: unknown, path: string): Record<string, unknown> =>
  typeof json === 'object' && json !== null && !Array.isArray(json)
    ? (json as Record<string, unknown>)
    : mustBe(path, 'an object')

export const arrayAt = (json: unknown, path: string): unknown[] =>
  Array.isArray(json) ? json : mustBe(path, 'a list')

const textAt = (json: unknown, path: string): string =>
  typeof json === 'string' ? json : mustBe(path, 'a string')

function integerAt(json: unknown, path: string, min: bigint, max: bigint): bigint {
  const isExact =
    typeof json === 'bigint' ||
    Number.isSafeInteger(json) ||
    (typeof json === 'string' && /^-?\d{1,80}$/.test(json))
  const value = isExact ? BigInt(json as bigint | number | string) : undefined
  return value !== undefined && value >= min && value <= max
    ? value
    : mustBe(path, `an integer from ${min} to ${max}`)
}

const integer = (min: bigint, max: bigint): Shape<bigint> => ({
  read: (reader) => integerAt(reader.integer(), 'a number', min, max),
  pack: (json, path) => packInteger(integerAt(json, path, min, max)),
  toJson: (value) => value,
})

const uint16 = integer(0n, 0xffffn)
export const uint32 = integer(0n, 2n ** 32n - 1n)
export const uint64 = integer(0n, 2n ** 64n - 1n)
export const int64 = integer(-(2n ** 63n), 2n ** 63n - 1n)

export const text: Shape<string> = {
  read: (reader) => reader.text(),
  pack: (json, path) => packText(textAt(json, path)),
  toJson: (value) => value,
}

/** Text that JSON may leave out. */
export const optionalText: Shape<string> = { ...text, pack: (json, path) => text.pack(json ?? '', path) }

/** A boolean that JSON leaves out when false. */
export const flag: Shape<boolean> = {
  read: (reader) => reader.boolean(),
  pack: (json, path) =>
    json == null || typeof json === 'boolean' ? packBoolean(json === true) : mustBe(path, 'true or false'),
  toJson: (value) => value || undefined,
}

export const binary: Shape<Bytes> = {
  read: (reader) => (reader.nil() ? new Uint8Array() : reader.binary()),
  pack: (json, path) => (json == null ? NIL : packBinary(fromBase64(textAt(json, path)))),
  toJson: toBase64,
}

export const bigEndian: Shape<bigint> = {
  read: (reader) => binary.read(reader).reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n),
  pack(json, path): Bytes {
    const bytes: number[] = []
    for (let rest = integerAt(json, path, 0n, 2n ** 256n); rest > 0n; rest >>= 8n) {
      bytes.unshift(Number(rest & 0xffn))
    }
    return packBinary(Uint8Array.from(bytes))
  },
  toJson: (value) => value,
}

export const mask: Shape<number> = {
  read: (reader) => Number(uint16.read(reader)),
  pack: (json, path) => packInteger(BigInt(maskOf(textAt(json ?? '', path)))),
  toJson: lettersOf,
}

/** An absent list is nil, which signs differently from an empty one. */
export const list = <T>(item: Shape<T>): Shape<T[] | null> => ({
  read: (reader) => (reader.nil() ? null : reader.repeat(reader.arrayLength(), () => item.read(reader))),
  pack: (json, path) =>
    json == null
      ? NIL
      : packArray(arrayAt(json, path).map((value, at) => item.pack(value, `${path}[${at}]`))),
  toJson: (values) => values?.map(item.toJson) ?? null,
})

const maskSet = <Id>(
  id: Shape<Id>,
  sortKey: (key: string, packed: Bytes) => Bytes,
): Shape<[Id, number][]> => ({
  read: (reader) =>
    reader.nil() ? [] : reader.repeat(reader.mapLength(), () => [id.read(reader), mask.read(reader)]),
  pack(json, path): Bytes {
    if (json == null) return NIL
    const entries = Object.entries(objectAt(json, path)).map(([key, letters]) => {
      const packed: [Bytes, Bytes] = [
        id.pack(key, `each key of ${path}`),
        mask.pack(letters, `${path}.${key}`),
      ]
      return { packed, order: sortKey(key, packed[0]) }
    })
    return packMap(entries.sort((a, b) => compareBytes(a.order, b.order)).map(({ packed }) => packed))
  },
  toJson: (entries) => Object.fromEntries(entries.map(([key, bits]) => [String(key), lettersOf(bits)])),
})

export const textSet = maskSet(text, utf8)
// Shortest-form unsigned integers sort by their encoding as they do by value.
export const integerSet = maskSet(uint64, (_key, packed) => packed)

export function record<T extends object>(fields: { [Name in keyof T]: Shape<T[Name]> }): Shape<T> {
  const entries = Object.entries(fields) as [keyof T & string, Shape<unknown>][]
  return {
    read(reader): T {
      reader.record(entries.length)
      const value: Record<string, unknown> = {}
      for (const [name, shape] of entries) value[name] = shape.read(reader)
      return value as T
    },
    pack(json, path): Bytes {
      // Like Go, match names in any case. Unlike Go, refuse a misspelt one: it could widen the caveat.
      const given = new Map(
        Object.entries(objectAt(json, path)).map(([key, value]) => [key.toLowerCase(), value]),
      )
      const names = entries.map(([name]) => name.toLowerCase())
      const stray = [...given.keys()].find((key) => !names.includes(key))
      if (stray !== undefined) mustBe(`${path}.${stray}`, `one of: ${Object.keys(fields).join(', ')}`)
      return packArray(
        entries.map(([name, shape]) => shape.pack(given.get(name.toLowerCase()), `${path}.${name}`)),
      )
    },
    toJson: (value) => Object.fromEntries(entries.map(([name, shape]) => [name, shape.toJson(value[name])])),
  }
}
