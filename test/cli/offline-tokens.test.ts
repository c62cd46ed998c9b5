import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import {
  caveat,
  formatTokens,
  mint,
  parseTokens,
  stringifyCaveats,
  verify,
} from '../../src/macaroon/index.ts'
import { flyext, scratchDirectory } from '../support/process.ts'

const key = new Uint8Array(32)
const make = (location, caveats) => mint({ key, kid: key, location, caveats })
const discharge = await make('https://api.fly.io/aaa/v1', [])
const permission = await make('https://api.fly.io/v1', [
  caveat('Organization', { id: 2n ** 64n - 2n, mask: 'rwcdC' }),
])
const token = `FlyV1 ${formatTokens([discharge, permission])}`

/** The caveats that were added to each permission token, which must verify and come before the discharge. */
async function added(flags, options) {
  const { stdout, stderr } = await flyext(['tokens', 'attenuate', '-t', token, ...flags], options)
  expect(stdout, stderr).toMatch(/^FlyV1 fm2_\S+\n$/)
  const bundle = parseTokens(stdout)
  expect(bundle.pop()).toEqual(discharge)
  return Promise.all(bundle.map(async (macaroon) => stringifyCaveats((await verify(macaroon, key)).slice(1))))
}

it('debug prints every token, with exact ids', async () => {
  const { stdout } = await flyext(['tokens', 'debug'], { env: { FLY_API_TOKEN: token } })
  expect(stdout.replace(/\s/g, '')).toBe(
    '[{"location":"https://api.fly.io/aaa/v1","caveats":[]},{"location":"https://api.fly.io/v1","caveats":' +
      '[{"type":"Organization","body":{"id":18446744073709551614,"mask":"rwcdC"}}]}]',
  )
})

it('attenuate reads standard input, or a file as Windows saves it', async () => {
  const json = '[{"type":"Action","body":"r"}]'
  const file = join(scratchDirectory(), 'caveats.json')
  writeFileSync(file, `\uFEFF${json}\r\n`, 'utf16le')
  expect([await added([], { input: json }), await added(['-f', file])]).toEqual([[json], [json]])
})

const commands = (body) =>
  `[{"type":"IfPresent","body":{"ifs":[{"type":"Commands","body":${body}}],"else":"r"}}]`
it.each([
  [['readonly'], ['[{"type":"Organization","body":{"id":18446744073709551614,"mask":"r"}}]']],
  [
    ['ssh'],
    [
      '[{"type":"Action","body":"r"}]',
      '[{"type":"Mutations","body":{"mutations":["issueCertificate","addWireGuardPeer"]}}]',
    ],
  ],
  [['machine-exec'], [commands('[{"args":[]}]')]],
  [
    ['machine-exec', '-p', 'ls', '-C', "cat 'a b'"],
    [commands('[{"args":["cat","a b"],"exact":true},{"args":["ls"]}]')],
  ],
])('attenuate --as %j derives what flyctl does', async (flags, expected) =>
  expect(await added(['--as', ...flags])).toEqual(expected),
)

it.each([
  [['debug', '-t', 'fm2_AAAA'], 'That is not a token'],
  [['attenuate', '-t', token], 'caveats are not valid JSON'],
  [['attenuate', '-t', formatTokens([discharge]), '--as', 'ssh'], 'No permission token found'],
  [['attenuate', '-t', token, '--as', 'machine-exec', '-p', 'ls,'], 'is empty'],
  [['attenuate', '-t', token, '-x', '2d'], 'must be a duration'],
])('refuses case %#, and says why', async (args, reason) => {
  expect(await flyext(['tokens', ...args])).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining(reason),
  })
})
