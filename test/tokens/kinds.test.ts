import { expect, it } from 'vitest'
import { attenuate, caveat, formatTokens, parseTokens } from '../../src/macaroon/index.ts'
import { createLogsWorld } from '../support/logs-world.ts'

it('each kind reaches exactly what it should', async () => {
  const world = await createLogsWorld()
  const { id } = world
  const sibling = (await world.createReady()).id
  const foreign = (await world.createReady({ organization_id: 'rival' })).id
  const mint = async (kind, more) => (await world.mint({ kind, ...more })).token
  const deploy = await mint('deploy', { resource_id: id })
  const tokens = {
    org: await mint('org'),
    readonly: await mint('readonly'),
    deploy,
    'deploy, read-only offline': formatTokens([
      await attenuate(parseTokens(deploy)[0], [caveat('Action', 'r')]),
    ]),
    'exec "logs ingest"': await mint('exec', { resource_id: id, commands: ['logs ingest'] }),
    'exec "logs", exactly': await mint('exec', { resource_id: id, commands: ['logs'] }),
    'exec "logs", as a prefix': await mint('exec', { resource_id: id, command_prefixes: ['logs', 'tokens'] }),
    LOGS_TOKEN: world.config.LOGS_TOKEN,
  }
  const operations = {
    'logs ingest': () => ['POST', `/service/${id}/logs`, []],
    'logs read': () => ['GET', `/service/${id}/logs`],
    'resources show': () => ['GET', `/v1/resources/${id}`],
    'sibling ingest': () => ['POST', `/service/${sibling}/logs`, []],
    'sibling read': () => ['GET', `/service/${sibling}/logs`],
    'sibling show': () => ['GET', `/v1/resources/${sibling}`],
    'foreign read': () => ['GET', `/service/${foreign}/logs`],
    'foreign show': () => ['GET', `/v1/resources/${foreign}`],
    'missing show': () => ['GET', '/v1/resources/missing'],
    'resources list': () => ['GET', '/v1/organizations/acme/resources'],
    'foreign list': () => ['GET', '/v1/organizations/rival/resources'],
    'billing show': () => ['GET', '/v1/organizations/acme/billing'],
    'tokens list': () => ['GET', '/v1/organizations/acme/tokens'],
    'tokens create': () => ['POST', '/v1/organizations/acme/tokens', { kind: 'deploy', resource_id: id }],
    'foreign create': () => ['POST', '/v1/organizations/rival/tokens', { kind: 'org' }],
    'tokens revoke': async () => [
      'DELETE',
      `/v1/organizations/acme/tokens/${(await world.mint({ kind: 'readonly' })).id}`,
    ],
    "Fly's API": () => ['GET', `/extensions/${id}`],
    'operator API': () => ['GET', '/admin/status'],
  }
  const table = {}
  for (const [name, operation] of Object.entries(operations)) {
    const statuses = []
    for (const token of Object.values(tokens))
      statuses.push((await world.call(token, ...(await operation()))).status)
    table[name] = statuses.join(' ')
  }
  // A column for each token, in the order above.
  expect(table).toEqual({
    'logs ingest': '200 403 200 403 200 403 200 200',
    'logs read': '200 200 200 200 403 403 200 200',
    'resources show': '200 200 200 200 403 403 403 403',
    'sibling ingest': '200 403 403 403 403 403 403 403',
    'sibling read': '200 200 403 403 403 403 403 403',
    'sibling show': '200 200 403 403 403 403 403 403',
    'foreign read': '404 404 403 403 403 403 403 403',
    'foreign show': '404 404 403 403 403 403 403 403',
    'missing show': '404 404 403 403 403 403 403 403',
    'resources list': '200 200 403 403 403 403 403 403',
    'foreign list': '403 403 403 403 403 403 403 403',
    'billing show': '200 200 403 403 403 403 403 403',
    'tokens list': '200 200 403 403 403 403 403 403',
    'tokens create': '201 403 403 403 403 403 403 403',
    'foreign create': '403 403 403 403 403 403 403 403',
    'tokens revoke': '200 403 403 403 403 403 403 403',
    "Fly's API": '401 401 401 401 401 401 401 401',
    'operator API': '401 401 401 401 401 401 401 401',
  })
  expect((await world.call(tokens.org, 'GET', `/v1/resources/${id}`)).text).not.toContain('fm2_')
})
