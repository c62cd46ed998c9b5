import { expect, it } from 'vitest'
import { dump } from '../support/database.ts'
import { hmac, order } from '../support/fly.ts'
import { settings } from '../support/settings.ts'
import { createWorld } from '../support/world.ts'

const post = (world, body, headers = { 'Content-Type': 'application/json' }) =>
  world.fetch('/extensions', {
    method: 'POST',
    body,
    headers: { Authorization: `Bearer ${settings.FLY_SHARED_SECRET}`, ...headers },
  })
const json = (fields) => JSON.stringify(order(fields))
const nested = (depth) => JSON.parse('['.repeat(depth) + ']'.repeat(depth))

it.each([
  [json({ id: undefined, name: null }), 400, 'id is required; name is required.'],
  [json({ id: '..' }), 400, 'id must be 1 to 128 printable ASCII characters, without spaces.'],
  [json({ name: ' ' }), 400, 'name must not be empty.'],
  [json({ name: 7 }), 400, 'name must be a string.'],
  [json({ name: 'a\u001b[2J' }), 400, 'name must not contain control characters.'],
  [json({ name: 'a'.repeat(256) }), 400, 'name must have at most 255 characters.'],
  [json({ user_email: 'nobody' }), 400, 'user_email must be an email address.'],
  [json({ read_regions: 'syd' }), 400, 'read_regions must be a list.'],
  [
    json({ read_regions: ['syd', 'Sydney'] }),
    400,
    'read_regions.1 must be a three-letter region code, such as iad.',
  ],
  [json({ ip_address: 'fdaa::x' }), 400, 'ip_address must be an IP address.'],
  [json({ options: [] }), 400, 'options must be an object.'],
  [json({ options: { a: 'a'.repeat(17_000) } }), 400, 'options must be at most 16 KiB of JSON.'],
  [json({ plan: 'gold' }), 400, 'plan must be one of: small, large, capped.'],
  [json({ extra: nested(32) }), 400, 'The body must not be nested more than 32 deep.'],
  [json({ extra: 'a'.repeat(256 * 1024) }), 413, 'The body must be at most 256 KiB.'],
  ['[]', 400, 'The body must be an object.'],
  ['', 400, 'The body is not valid JSON.'],
  ['{"id": 1,}', 400, 'The body is not valid JSON (line 1 column 10).'],
  [
    Uint8Array.of(0x7b, 0xe9, 0x7d),
    400,
    'The text is not valid utf-8. Use UTF-8, or in a request name the charset in Content-Type.',
  ],
])('names what is wrong with body %#, and stores nothing', async (body, status, error) => {
  const world = await createWorld()
  expect((await post(world, body)).body).toEqual({ error, status })
  expect(Object.values(await dump()).flat()).toEqual([])
})

it('stops reading a body that never ends, and does not start on one that is declared too large', async () => {
  const world = await createWorld()
  let pulls = 0
  const endless = () =>
    new ReadableStream(
      { pull: (stream) => stream.enqueue(new Uint8Array(64 * 1024).fill(++pulls)) },
      { highWaterMark: 0 },
    )
  expect((await post(world, endless(), { 'Content-Length': '300000' })).status).toBe(413)
  expect(pulls).toBe(0)
  expect((await post(world, endless())).status).toBe(413)
  expect(pulls).toBe(5)
})

const clean = { id: 'e', name: 'Café', primary_region: 'zzz', read_regions: ['syd'] }
it.each([
  [
    'unknown fields',
    json({ ...clean, big: 'a'.repeat(200_000), deep: nested(31), brackets: '['.repeat(99) }),
  ],
  ['null and empty optional fields', json({ ...clean, plan: '', options: null, ip_address: null })],
  [
    'stray spaces and capitals',
    json({ id: 'e', name: ' Café ', primary_region: 'ZZZ', read_regions: [' syd', 'SYD'], plan: 'Small' }),
  ],
  ['a byte-order mark', `\uFEFF${json(clean)}`],
  ['a charset', json(clean), 'application/json; charset="UTF-8"'],
  ['a legacy charset', Buffer.from(json(clean), 'latin1'), 'application/json;charset=iso-8859-1'],
  ['UTF-16', Buffer.from(`\uFEFF${json(clean)}`, 'utf16le')],
  ["curl's default content type", json(clean), 'application/x-www-form-urlencoded'],
])('reads a body with %s as it reads a clean one', async (_name, body, type = 'application/json') => {
  const world = await createWorld()
  expect((await post(world, body, { 'Content-Type': type })).status).toBe(200)
  expect(await world.get('e')).toMatchObject({ ...clean, plan: 'small', options: {} })
})

it('checks a signature over the byte-order mark too', async () => {
  const world = await createWorld()
  const body = `\uFEFF${json({ timestamp: Date.now() / 1000, nonce: 'n', url: `${settings.PUBLIC_URL}/extensions` })}`
  const headers = { 'X-Signature': hmac(settings.FLY_SHARED_SECRET, body) }
  expect((await world.fetch('/extensions', { method: 'POST', body, headers })).status).toBe(200)
})
