import { describe, expect, it } from 'vitest'
import { randomBytes } from '../../src/lib/bytes.ts'
import { toBase64 } from '../../src/macaroon/base64.ts'
import { decodeCaveats } from '../../src/macaroon/caveat.ts'
import {
  caveat,
  formatTokens,
  mint,
  parseCaveats,
  parseTokens,
  stringifyCaveats,
} from '../../src/macaroon/index.ts'

const token = await mint({ key: randomBytes(32), kid: randomBytes(4), location: 'here' })
const text = formatTokens([token])

describe('headers', () => {
  it.each([
    `FlyV1 ${text}`,
    `bearer  FLYV1 ${text}`,
    ` ${text}\r\n`,
    `FlyV1 fo1_oauth, ${text} ,`,
    text.replace('fm2_', 'fm1r_'),
    text.replace('fm2_', 'fm1a_'),
  ])('reads form %#', (header) => expect(formatTokens(parseTokens(header))).toBe(text))

  it.each([
    ['', 'no token found'],
    ['Basic abc', 'must start with fm2_'],
    ['fm2_%%%', 'base64'],
    [text.slice(0, 40), 'cut short'],
    [`fm2_${toBase64(Uint8Array.of(0x94, 0xdd, 255, 255, 255, 255))}`, 'cut short'],
    [Array(33).fill(text).join(), 'more than 32 tokens'],
    [`fm2_${'A'.repeat(33_000)}`, 'longer than 32 KiB'],
  ])('refuses bad header %#', (header, reason) => expect(() => parseTokens(header)).toThrow(reason))
})

describe('caveats', () => {
  // Expected bytes are worked out from the MessagePack specification.
  it.each([
    ['Organization', { id: 2n ** 64n - 1n, mask: '*' }, '0092cfffffffffffffffffcdffff'],
    ['Apps', { apps: { 300: 'r', 9: 'w', 128: 'C' } }, '0391830902cc8010cd012c01'],
    [
      'Volumes',
      { volumes: { '😀': 'r', '\uffff': 'r', ab: 'r', b: 'r' } },
      '029184a2616201a16201a3efbfbf01a4f09f988001',
    ],
    ['ValidityWindow', { not_before: -33, not_after: 65536 }, '0492d0dfce00010000'],
    ['Mutations', {}, '0691c0'],
    ['Mutations', { mutations: [] }, '069190'],
    ['Commands', [{ args: ['a'] }, { args: [], exact: true }], '1b929291a161c29290c3'],
    ['IfPresent', { ifs: [{ type: '26', body: 'w' }], else: 'r' }, '0d92921a0201'],
    ['NoAdminFeatures', {}, '1690'],
    ['GoogleUserID', 256, '19c4020100'],
  ])('%s is encoded canonically', (type, body, hex) => expect(caveat(type, body).bytes.toHex()).toBe(hex))

  it('keeps 64-bit ids exact through JSON', () => {
    const json = '[{"type":"Organization","body":{"id":18446744073709551557,"mask":"rw"}}]'
    expect(stringifyCaveats(parseCaveats(json))).toBe(json)
  })

  it.each([
    ['{}', 'caveats must be a list'],
    ['[{"type":"Nope"}]', 'caveats[0].type must be one of: Organization,'],
    ['[{"type":"Organization","body":{"id":-1}}]', 'caveats[0].body.id must be an integer from 0'],
    ['[{"type":"Organization","body":{"id":1.5}}]', 'caveats[0].body.id must be an integer'],
    ['[{"type":"Commands","body":[{"arg":["ls"]}]}]', 'caveats[0].body[0].arg must be one of: args, exact'],
    ['[{"type":', 'not valid JSON'],
    ['['.repeat(10_000), 'nested too deeply'],
    [JSON.stringify(Array(65).fill({ type: 'Action', body: 'r' })), 'more than 64 caveats'],
  ])('says what is wrong with JSON %#', (json, reason) => expect(() => parseCaveats(json)).toThrow(reason))

  it('refuses deep nesting, in known and unknown caveats', () => {
    expect(() => decodeCaveats(Uint8Array.fromHex(`${'920d92'.repeat(20)}90${'00'.repeat(20)}`))).toThrow(
      'nested',
    )
    expect(() => decodeCaveats(Uint8Array.fromHex(`9263${'91'.repeat(5000)}00`))).toThrow('nested')
  })

  it('keeps an unknown caveat whatever its body holds', () => {
    const hex = '6396cb3ff0000000000000d40100c7020100ff81a161c0c3c40100'
    expect(decodeCaveats(Uint8Array.fromHex(`92${hex}`))[0].bytes.toHex()).toBe(hex)
  })
})
