import { type Bytes, concat } from '../lib/bytes.ts'
import type { Access, Verdict } from './access.ts'
import { toBase64 } from './base64.ts'
import type { Caveat } from './caveat-types.ts'
import { ALIASES, ATTESTATIONS, type CaveatType, caveatTypes } from './caveat-types.ts'
import { MacaroonError } from './error.ts'
import { Reader } from './msgpack-reader.ts'
import { packArray, packInteger } from './msgpack-writer.ts'
import { arrayAt, mustBe, objectAt, type Shape, uint64 } from './shapes.ts'

export const MAX_CAVEATS = 64

export const caveatSet: Shape<Caveat[]> = {
  read(reader): Caveat[] {
    const length = reader.nil() ? 0 : reader.arrayLength()
    if (length % 2 === 1) throw new MacaroonError('a caveat has no body')
    if (length > 2 * MAX_CAVEATS) throw new MacaroonError(`more than ${MAX_CAVEATS} caveats`)
    return reader.nested(() => reader.repeat(length / 2, () => readCaveat(reader)))
  },
  pack(json, path): Bytes {
    const packed = arrayAt(json, path).map((item, at) => packCaveat(item, `${path}[${at}]`))
    return packArray(packed, 2 * packed.length)
  },
  toJson: (caveats) =>
    caveats.map(({ type, body, bytes }) => {
      const known = byName.get(type)
      return known ? { type, body: known.body.toJson(body) } : { type, msgpack: toBase64(bytes) }
    }),
}

const types = caveatTypes(caveatSet, judge)
const byName = new Map<string, CaveatType>(types.map((type) => [type.name, type]))
const byNumber = new Map<number, CaveatType>(types.map((type) => [Number(type.number), type]))

function readCaveat(reader: Reader): Caveat {
  const [{ type, body }, bytes] = reader.capture(() => {
    const number = uint64.read(reader)
    const known = byNumber.get(Number(number))
    return known
      ? { type: known.name, body: known.body.read(reader) }
      : { type: String(number), body: reader.skip() }
  })
  return { type, body, bytes }
}

function packCaveat(json: unknown, path: string): Bytes {
  const { type, body } = objectAt(json, path)
  const name = ALIASES.get(String(type)) ?? String(type)
  const known =
    byName.get(name) ??
    types.find(({ number }) => String(number) === name) ??
    mustBe(`${path}.type`, `one of: ${[...byName.keys()].join(', ')}`)
  return concat([packInteger(known.number), known.body.pack(body, `${path}.body`)])
}

function judge(caveat: Caveat, access: Access): Verdict {
  return byName.get(caveat.type)?.judge(caveat.body, access) ?? 'deny'
}

export const encodeCaveats = (caveats: readonly Caveat[]): Bytes =>
  packArray(
    caveats.map(({ bytes }) => bytes),
    2 * caveats.length,
  )

export const decodeCaveats = (bytes: Bytes): Caveat[] => Reader.whole(bytes, caveatSet.read)

/**
 * Makes a caveat from its type and body in flyctl's JSON form. Integers may be bigints.
 * @example caveat('Organization', { id: 123n, mask: 'r' })
 */
export const caveat = (type: string, body: unknown): Caveat =>
  Reader.whole(packCaveat({ type, body }, type), readCaveat)

/**
 * Clears verified caveats against a request: returns the first that refuses it, or undefined if all allow it.
 * @example const refusal = findRefusal(await verify(token, key), { org: 123n, action: 'w' })
 */
export const findRefusal = (caveats: readonly Caveat[], access: Access): Caveat | undefined =>
  caveats.find((caveat) => !ATTESTATIONS.includes(caveat.type) && judge(caveat, access) !== 'allow')
