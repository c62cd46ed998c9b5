import { describe, expect, it } from 'vitest'
import { numberOf } from '../../src/auth/tokens/identity.ts'
import { randomBytes } from '../../src/lib/bytes.ts'
import * as macaroon from '../../src/macaroon/index.ts'
import { signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { createLogsWorld } from '../support/logs-world.ts'
import { settings } from '../support/settings.ts'
import { DAY, HOUR, SECOND } from '../support/world.ts'

const TOKENS = '/v1/organizations/acme/tokens'

const narrow = async (token, type, body) =>
  macaroon.formatTokens([
    await macaroon.attenuate(macaroon.parseTokens(token)[0], [macaroon.caveat(type, body)]),
  ])

async function setUp() {
  const world = await createLogsWorld()
  const read = async (token, provider) => {
    const { status, body } = await world.call(token, 'GET', `/service/${world.id}/logs`, undefined, provider)
    return status === 200 ? 'ok' : `${status} ${body.error}`
  }
  return { world, read, org: await world.mint({ kind: 'org', name: 'ci' }) }
}

it('is listed with its name, maker and expiry, but is never shown or stored again', async () => {
  const { world, org } = await setUp()
  const { token, ...listed } = org
  expect(listed).toEqual({
    id: expect.any(String),
    kind: 'org',
    name: 'ci',
    created_by: 'ada@customer.fly.test',
    created_at: '2095-03-10T12:00:00.000Z',
    expires_at: new Date(Date.now() + 175_200 * HOUR).toISOString(),
  })
  expect((await world.call(token, 'GET', TOKENS)).body).toEqual([listed])
  expect((await world.call(token, 'GET', `${TOKENS}?resource_id=${world.id}`)).body).toMatchObject([
    { name: 'LOGS_TOKEN', kind: 'service' },
  ])
  expect(JSON.stringify(await dump())).not.toContain(token.slice(-40))
})

it('belongs to the organization: it outlasts its maker, whose session then loses the API', async () => {
  const { world, read, org } = await setUp()
  const member = await signedIn(world, { acme: 'member' }, 'ada')
  expect((await member.request(TOKENS)).status).toBe(403)
  await signedIn(world, { rival: 'admin' }, 'ada')
  expect((await member.request('/v1/organizations/acme/resources')).status).toBe(403)
  expect((await member.request(`/v1/resources/${world.id}`)).status).toBe(404)
  expect(await read(org.token)).toBe('ok')
})

it('is accepted under either scheme, alone or in a bundle', async () => {
  const { world, read, org } = await setUp()
  const bare = org.token.replace('FlyV1 ', '')
  const stranger = macaroon.formatTokens([
    await macaroon.mint({ key: randomBytes(32), kid: randomBytes(8), location: 'x' }),
  ])
  const useless = await narrow(bare, 'Action', '')
  for (const header of [
    bare,
    `Bearer ${bare}`,
    `Bearer FlyV1 ${bare}`,
    `FlyV1 ${stranger},fo1_x, ${useless},${bare}`,
  ]) {
    expect(await read(header)).toBe('ok')
  }
  expect(await read(stranger)).toMatch(/^401 .*did not issue it/)
  expect(await read(useless)).toBe(
    '403 The token may not run "logs read" here, because its Action caveat refuses it: {"type":"Action","body":""}',
  )
  expect(await read(Array(9).fill(bare).join())).toMatch(/^401 .*a bundle may hold 8/)
  expect((await world.fetch(world.config.LOGS_URL)).body.error).toContain('A token is required')
})

it('says whether it is invalid or expired', async () => {
  const { world, read, org } = await setUp()
  const [token] = macaroon.parseTokens(org.token)
  expect(await read('fm2_AAAA')).toMatch(/^401 The token is invalid/)
  expect(await read(macaroon.formatTokens([{ ...token, caveats: [] }]))).toMatch(
    /^401 .*signature does not match/,
  )
  expect(
    await read(await narrow(org.token, 'ValidityWindow', { not_before: 0, not_after: -(2n ** 63n) })),
  ).toMatch(/^401 The token expired/)
  expect(
    await read(await narrow(org.token, 'ValidityWindow', { not_before: 2n ** 62n, not_after: 2n ** 62n })),
  ).toMatch(/not begun/)
  const brief = await world.mint({ kind: 'org', expiry: '1h30m' })
  world.jump(1.5 * HOUR - SECOND)
  expect(await read(brief.token)).toBe('ok')
  world.jump(SECOND)
  expect(await read(brief.token)).toBe('401 The token expired at 2095-03-10T13:30:00.000Z.')
})

it("honours a third-party caveat that the token's holder added", async () => {
  const { read, org } = await setUp()
  const party = { location: 'https://sso.test', sharedKey: randomBytes(32) }
  const guarded = await macaroon.requireDischarge(macaroon.parseTokens(org.token)[0], party)
  expect(await read(macaroon.formatTokens([guarded]))).toMatch(/^401 .*no valid discharge/)
  expect(
    await read(
      macaroon.formatTokens([guarded, await macaroon.discharge(guarded, { ...party, approve: () => [] })]),
    ),
  ).toBe('ok')
})

it.each([
  [{ kind: 'root' }, 'kind must be one of: deploy, org, readonly, exec.'],
  [{ kind: 'org', expiry: '7d' }, 'there is no unit for days'],
  [{ kind: 'org', expiry: '-1h' }, 'expiry must be a duration'],
  [{ kind: 'deploy' }, 'resource_id is required for deploy tokens.'],
  [{ kind: 'org', commands: ['logs'] }, 'for exec tokens only'],
  [{ kind: 'exec', resource_id: 'OWN' }, 'An exec token needs commands'],
  [{ kind: 'exec', resource_id: 'OWN', commands: ['logs "read'] }, 'with any quotes closed'],
  [{ kind: 'deploy', resource_id: 'FOREIGN' }, 'There is no such extension.'],
])('is not made from %j', async (request, reason) => {
  const { world } = await setUp()
  const ids = { OWN: world.id, FOREIGN: (await world.createReady({ organization_id: 'rival' })).id }
  expect((await world.mint({ ...request, resource_id: ids[request.resource_id] })).error).toContain(reason)
})

it('comes with a warning if it names no operation', async () => {
  const { world } = await setUp()
  const warningOf = async (more) =>
    (await world.mint({ kind: 'exec', resource_id: world.id, ...more })).warning
  expect(await warningOf({ commands: ['logs read'], command_prefixes: ['resources'] })).toBeUndefined()
  expect(await warningOf({ command_prefixes: ['log'] })).toBe(
    '"log" matches no operation. They are: logs ingest, logs read, resources show.',
  )
})

it('is refused beyond 200 active ones', async () => {
  const { world, org } = await setUp()
  const replies = await Promise.all(
    Array.from({ length: 201 }, () => world.call(org.token, 'POST', TOKENS, { kind: 'readonly' })),
  )
  expect(replies.filter(({ status }) => status === 409)).toHaveLength(2)
})

describe('made by another token', () => {
  it("is no wider, and cannot be used to revoke what is wider, the maker's original included", async () => {
    const { world, read, org } = await setUp()
    const sibling = await world.createReady()
    const apps = { [await numberOf('app', sibling.id)]: '*' }
    const limited = await narrow(org.token, 'IfPresent', {
      ifs: [{ type: 'Apps', body: { apps } }],
      else: '*',
    })
    const child = (await world.call(limited, 'POST', TOKENS, { kind: 'org' })).body
    expect(child.created_by).toBe('the token ci')
    expect(await read(child.token)).toMatch(/^403 .*IfPresent/)
    const other = await world.mint({ kind: 'deploy', resource_id: world.id })
    const revoke = async (token, { id }) => (await world.call(token, 'DELETE', `${TOKENS}/${id}`)).status
    expect([
      await revoke(limited, org),
      await revoke(child.token, other),
      await revoke(limited, child),
    ]).toEqual([403, 403, 200])
    expect(await revoke(org.token, await world.mint({ kind: 'org' }, 'rival'))).toBe(404)
  })

  it('does not outlive it', async () => {
    const { world, org } = await setUp()
    const brief = await narrow(org.token, 'ValidityWindow', {
      not_before: 0,
      not_after: Date.now() / 1000 + 3600,
    })
    expect((await world.call(brief, 'POST', TOKENS, { kind: 'org' })).body.expires_at).toBe(
      '2095-03-10T13:00:00.000Z',
    )
    expect((await world.call(brief, 'POST', TOKENS, { kind: 'org', expiry: '2h' })).body.error).toContain(
      'outlives it',
    )
  })
})

describe('ends', () => {
  it('at once here and within five seconds elsewhere when revoked, with all that was derived from it', async () => {
    const { world, read, org } = await setUp()
    const child = (await world.call(org.token, 'POST', TOKENS, { kind: 'org' })).body
    const grandchild = (
      await world.call(child.token, 'POST', TOKENS, { kind: 'deploy', resource_id: world.id })
    ).body
    const family = [org.token, await narrow(org.token, 'Action', 'r'), child.token, grandchild.token]
    const elsewhere = world.otherIsolate()
    for (const token of family) expect(await read(token, elsewhere)).toBe('ok')

    await world.call(org.token, 'DELETE', `${TOKENS}/${org.id}`)
    for (const token of family) expect(await read(token)).toBe('401 The token has been revoked.')
    expect((await world.call(child.token, 'POST', TOKENS, { kind: 'org' }, elsewhere)).status).toBe(409)
    world.jump(5 * SECOND - 1)
    for (const token of family) expect(await read(token, elsewhere)).toBe('401 The token has been revoked.')
    expect(await read(world.config.LOGS_TOKEN)).toBe('ok')
  })

  it('with its resource', async () => {
    const { world, read, org } = await setUp()
    const deploy = await world.mint({ kind: 'deploy', resource_id: world.id })
    await read(org.token)
    await world.fly('DELETE', `/extensions/${world.id}`)
    expect([await read(deploy.token), await read(world.config.LOGS_TOKEN), await read(org.token)]).toEqual([
      '401 The token has been revoked.',
      '401 The token has been revoked.',
      '404 There is no such extension.',
    ])
  })

  it.each([
    ['after the overlap', (world) => world.jump(DAY)],
    ['when the admin ends the overlap', (_world, post) => post('end-overlap')],
  ])('%s, if it was the LOGS_TOKEN before a rotation', async (_name, end) => {
    const { world, read } = await setUp()
    const deploy = await world.mint({ kind: 'deploy', resource_id: world.id })
    const browser = await signedIn(world)
    const post = (action) => browser.post(`/dashboard/resources/${world.id}/${action}`)
    await post('rotate')
    expect(await read(world.config.LOGS_TOKEN)).toBe('ok')
    await end(world, post)
    expect(await read(world.config.LOGS_TOKEN)).toMatch(/^401 The token expired/)
    expect([await read((await world.get(world.id)).config.LOGS_TOKEN), await read(deploy.token)]).toEqual([
      'ok',
      'ok',
    ])
  })
})

it('survives a rotation of MASTER_KEY and a change of PUBLIC_URL', async () => {
  const { world, read, org } = await setUp()
  const newKey = 'a-new-master-key-'.repeat(2)
  Object.assign(world.env, {
    MASTER_KEY: `${newKey} ${settings.MASTER_KEY}`,
    PUBLIC_URL: 'https://moved.test',
  })
  expect(await read(org.token)).toBe('ok')
  for (let next = {}; next; )
    next = (await world.admin('POST', `/reseal?${new URLSearchParams(next)}`)).body.next
  world.env.MASTER_KEY = newKey
  expect([await read(org.token), await read(world.config.LOGS_TOKEN)]).toEqual(['ok', 'ok'])
})

it('costs no D1 query while it is busy', async () => {
  const { world } = await setUp()
  await world.ingest('first')
  world.db.trips = 0
  for (let count = 0; count < 30; count++) {
    world.jump(100)
    expect((await world.ingest('again')).status).toBe(200)
  }
  expect(world.db.trips).toBe(0)
})

it('is made, shown once and revoked on the dashboard', async () => {
  const { world, read } = await setUp()
  const browser = await signedIn(world)
  const page = `/dashboard/resources/${world.id}/tokens`
  const made = await browser.post(page, {
    kind: 'exec',
    name: 'reader',
    expiry: ' 48H ',
    commands: 'logs read, ',
  })
  const [token] = /FlyV1 fm2_[\w+/=]+/.exec(made.text)
  expect(await read(token)).toBe('ok')
  const listed = (await browser.request(page)).text
  expect(listed).not.toContain('fm2_')
  await browser.post(/reader<.*?action="([^"]+)"/s.exec(listed)[1])
  expect(await read(token)).toMatch(/revoked/)
})
