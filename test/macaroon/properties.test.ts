import fc from 'fast-check'
import { expect, it } from 'vitest'
import { randomBytes } from '../../src/lib/bytes.ts'
import * as api from '../../src/macaroon/index.ts'
import { decodeMacaroon, encodeMacaroon } from '../../src/macaroon/macaroon.ts'

fc.configureGlobal({ seed: 20261221, numRuns: 300 })

const key = randomBytes(32)
const mint = (caveats) => api.mint({ key, kid: Uint8Array.of(1), location: 'here', caveats })

const mask = fc.subarray([...'rwcdC']).map((letters) => letters.join(''))
const id = fc.oneof(fc.bigInt(0n, 2n), fc.bigInt(0n, 2n ** 64n - 1n))
const word = fc.oneof(
  fc.constantFrom('', 'a', 'b', '__proto__'),
  fc.string({ unit: 'grapheme', maxLength: 40 }),
)
const typed = (type, body) => fc.record({ type: fc.constant(type), body })
const time = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    typed('Organization', fc.record({ id, mask })),
    typed('Action', mask),
    typed('Apps', fc.record({ apps: fc.dictionary(id.map(String), mask, { maxKeys: 20 }) })),
    typed('FeatureSet', fc.record({ features: fc.dictionary(word, mask, { maxKeys: 3 }) })),
    typed('ValidityWindow', fc.record({ not_before: time, not_after: time })),
    typed('Commands', fc.array(fc.record({ args: fc.array(word), exact: fc.boolean() }), { maxLength: 2 })),
    typed('IfPresent', fc.record({ ifs: fc.array(tie('json'), { maxLength: 3 }), else: mask })),
  ),
}))
const caveats = fc.array(
  json.map(({ type, body }) => api.caveat(type, body)),
  { maxLength: 3 },
)
const access = fc.record(
  { action: mask, org: id, app: id, feature: word, command: fc.array(word, { maxLength: 2 }) },
  { requiredKeys: ['action'] },
)

it('tokens and their JSON round-trip', () =>
  fc.assert(
    fc.asyncProperty(caveats, async (added) => {
      const token = await mint(added)
      expect(api.parseTokens(api.formatTokens([token]))).toEqual([token])
      expect(api.parseCaveats(api.stringifyCaveats(added))).toEqual(added)
    }),
  ))

it('adding a caveat never widens access', async () => {
  const allows = async (token, request) => !api.findRefusal(await api.verify(token, key), request)
  const seen = new Set()
  await fc.assert(
    fc.asyncProperty(caveats, caveats, access, async (first, added, request) => {
      const token = await mint(first)
      seen.add(
        `${await allows(token, request)} to ${await allows(await api.attenuate(token, added), request)}`,
      )
    }),
  )
  expect([...seen].sort()).toEqual(['false to false', 'true to false', 'true to true'])
})

it('no change to a signed byte verifies', () =>
  fc.assert(
    fc.asyncProperty(caveats, fc.nat(), fc.integer({ min: 1, max: 255 }), async (added, position, flip) => {
      const token = await mint(added)
      const bytes = encodeMacaroon(token)
      const at = position % bytes.length
      const locationStart = 1 + token.nonce.length
      fc.pre(at <= locationStart || at > locationStart + 'here'.length)
      bytes[at] ^= flip
      // Nil and an empty array both say "no caveats": that framing byte is not a signed one.
      fc.pre(added.length > 0 || bytes[at] !== 0xc0)
      await expect(async () => api.verify(decodeMacaroon(bytes), key)).rejects.toThrow(api.MacaroonError)
    }),
    { numRuns: 2000 },
  ))

it('arbitrary bytes, alone or spliced into a token, decode or give a MacaroonError', async () => {
  const valid = [...encodeMacaroon(await mint(fc.sample(caveats, 8).flat()))]
  const spliced = fc
    .tuple(fc.nat(valid.length), fc.nat(8), fc.uint8Array())
    .map(([at, removed, noise]) => Uint8Array.from(valid.toSpliced(at, removed, ...noise)))
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array({ maxLength: 2000 }), spliced), (bytes) => {
      try {
        return decodeMacaroon(bytes).tail.length === 32
      } catch (error) {
        return error instanceof api.MacaroonError
      }
    }),
    { numRuns: 10_000 },
  )
})
