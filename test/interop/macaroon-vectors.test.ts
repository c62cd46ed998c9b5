import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { fromBase64, toBase64 } from '../../src/macaroon/base64.ts'
import { decodeCaveats, encodeCaveats } from '../../src/macaroon/caveat.ts'
import * as macaroon from '../../src/macaroon/index.ts'
import { flyext } from '../support/process.ts'

const vectors = JSON.parse(readFileSync(`${process.env.INTEROP_DATA}/macaroon-vectors/vectors.json`, 'utf8'))
const key = fromBase64(vectors.key)

describe.each(Object.entries(vectors.macaroons))('the %s token', (name, header) => {
  const [token] = macaroon.parseTokens(header)

  it('is written back byte for byte, and holds the published caveat', () => {
    expect(`FlyV1 ${macaroon.formatTokens([token])}`).toBe(header)
    expect(toBase64(encodeCaveats(token.caveats))).toBe(vectors.caveats[name])
  })

  // The attestations are discharges under unpublished keys, and only a discharge may be bound.
  if (/UserID$|^BindToParentToken$/.test(name)) {
    it('is refused', () => expect(macaroon.verify(token, key)).rejects.toThrow(macaroon.MacaroonError))
  } else {
    it('verifies', async () => expect(await macaroon.verify(token, key)).toEqual(token.caveats))
  }
})

it.each(Object.entries(vectors.caveats))(
  'the %s caveat survives JSON, or denies if unknown',
  (name, encoded) => {
    const caveats = decodeCaveats(fromBase64(encoded))
    if (BigInt(caveats[0].type.replace(/^\D.*/, '0')) >= 2n ** 48n) {
      expect(macaroon.findRefusal(caveats, { action: '' })).toBe(caveats[0])
      return
    }
    expect(caveats[0].type).toBe(name)
    expect(toBase64(encodeCaveats(macaroon.parseCaveats(macaroon.stringifyCaveats(caveats))))).toBe(encoded)
  },
)

describe.each(Object.entries(vectors.attenuation))('attenuation %#', (base, cases) => {
  it.each(Object.entries(cases))('by %s gives the published bytes', async (encoded, expected) => {
    const caveats = decodeCaveats(fromBase64(encoded))
    const narrowed = macaroon
      .parseTokens(base)
      .map((token) => (token.location === vectors.location ? macaroon.attenuate(token, caveats) : token))
    expect(`FlyV1 ${macaroon.formatTokens(await Promise.all(narrowed))}`).toBe(expected)
  })
})

it('a token with two third-party caveats verifies only once both are discharged', async () => {
  const [token, first] = macaroon.parseTokens(vectors.with_tps)
  await expect(macaroon.verify(token, key, { discharges: [first] })).rejects.toThrow('from undischarged')
  const second = await macaroon.discharge(token, {
    location: 'undischarged',
    sharedKey: fromBase64(vectors.tp_key),
    approve: () => [],
  })
  expect(await macaroon.verify(token, key, { discharges: [first, second] })).toEqual([])
})

it('flyext attenuate prints the published bytes from JSON caveats', async () => {
  const [[base, cases]] = Object.entries(vectors.attenuation)
  const known = Object.entries(cases).map(([encoded, expected]) => [
    macaroon.stringifyCaveats(decodeCaveats(fromBase64(encoded))),
    expected,
  ])
  // The vectors keep a bundle's order, where flyctl's command puts permission tokens first.
  const reordered = (header) => header.replace(/^FlyV1 ([^,]+),([^,]+)/, 'FlyV1 $2,$1')
  for (const [input, expected] of known.filter(([json]) => !json.includes('msgpack'))) {
    const { stdout } = await flyext(['tokens', 'attenuate', '-t', base, '--location', vectors.location], {
      input,
    })
    expect(stdout).toBe(`${reordered(expected)}\n`)
  }
  expect.assertions(10)
})
