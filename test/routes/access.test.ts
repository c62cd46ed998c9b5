// What each credential opens. The routes come from /openapi.json, so that a new one cannot go untested.
import { describe, expect, it } from 'vitest'
import { attenuate, caveat, formatTokens, parseTokens } from '../../src/macaroon/index.ts'
import { signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { settings } from '../support/settings.ts'
import { createWorld, HOUR } from '../support/world.ts'

const OPTIONAL = { BACKEND_TOKEN: 'backend-token-0123456789', USAGE_TOKEN: 'usage-token-0123456789' }
const OURS = { Origin: new URL(settings.PUBLIC_URL).origin }
const TOKENS = '/v1/organizations/e/tokens'
/** It suits both of the customer's routes that take a body. */
const BODY = JSON.stringify({ kind: 'readonly', cents: null })

async function setUp() {
  const world = await createWorld({ env: OPTIONAL })
  await world.createReady({ id: 'e', organization_id: 'e', options: { password: 'option-password' } })
  const { paths } = (await world.fetch('/openapi.json')).body
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.keys(operations).map((method) => ({
      method: method.toUpperCase(),
      path: path.replace(/\{\w+\}/g, 'e'),
    })),
  )
  const admin = await signedIn(world, { e: 'admin' })
  const mint = async (more) => {
    const body = JSON.stringify({ kind: 'org', ...more })
    return (await admin.request(TOKENS, { method: 'POST', headers: OURS, body })).body
  }
  const send = ({ method, path }, headers, request = world.fetch) =>
    request(`${path}?like=e`, { method, headers, body: method === 'GET' ? undefined : BODY })
  const under = (prefix) => routes.filter(({ path }) => path.startsWith(prefix))
  return { world, routes, under, admin, mint, send }
}

it.each([
  ['BACKEND_TOKEN', ['/backend/resources/e/refresh']],
  ['USAGE_TOKEN', ['/backend/usage']],
  ['FLY_WEBHOOK_SECRET', []],
])('as a bearer token, %s opens only %j beyond the public routes', async (name, own) => {
  const { world, routes, send } = await setUp()
  const opened = []
  for (const route of routes) {
    const { status } = await send(route, { Authorization: `Bearer ${world.env[name]}` })
    if (status !== 401) opened.push(route.path)
  }
  expect(opened.sort()).toEqual([...own, '/callback', '/healthz'].sort())
})

it('every route and page answers 503 while a setting is missing, and names it', async () => {
  const { world, routes, send } = await setUp()
  const pages = ['/dashboard', '/admin/console', '/openapi.json', '/service/e/calls']
  const { FLY_OAUTH_CLIENT_ID: _missing, ...env } = world.env
  const provider = world.otherIsolate()
  const isolate = { fetch: (request) => provider.fetch(request, env, world.context) }
  for (const route of [...routes, ...pages.map((path) => ({ method: 'GET', path }))]) {
    const { status, text } = await send(route, {}, (path, init) => world.fetch(path, init, isolate))
    expect([status, text], route.path).toEqual([
      503,
      expect.stringContaining('FLY_OAUTH_CLIENT_ID is not set'),
    ])
  }
})

it("nothing that a token or the operator can read has a resource's config, secrets or options", async () => {
  const { world, under, mint, send } = await setUp()
  const { config, secrets, options } = world.backend.held.get('e')
  const hidden = new RegExp([config.FAKE_KEY, secrets.ROOT, options.password].join('|'))
  const readers = { '/v1': (await mint()).token, '/admin': `Bearer ${settings.ADMIN_TOKEN}` }
  for (const [prefix, Authorization] of Object.entries(readers)) {
    for (const route of under(prefix).filter(({ method }) => method === 'GET')) {
      const { status, text } = await send(route, { Authorization })
      expect(status, route.path).toBe(route.path.startsWith('/admin/jobs/') ? 404 : 200)
      expect(text, route.path).not.toMatch(hidden)
    }
  }
})

describe("every route of the customer's API", () => {
  it('says whether a token is invalid, expired or revoked, and quotes a caveat that refuses', async () => {
    const { world, under, mint, send } = await setUp()
    const [good, expired, revoked] = [await mint(), await mint({ expiry: '1h' }), await mint()]
    await send({ method: 'DELETE', path: `${TOKENS}/${revoked.id}` }, { Authorization: good.token })
    const useless = formatTokens([await attenuate(parseTokens(good.token)[0], [caveat('Action', '')])])
    world.jump(HOUR)
    expect(under('/v1')).toHaveLength(7)
    for (const route of under('/v1')) {
      for (const [Authorization, refusal] of [
        ['fm2_AAAA', /^401 The token is invalid/],
        [expired.token, /^401 The token expired/],
        [revoked.token, /^401 The token has been revoked/],
        [useless, /^403 .*\{"type":"Action","body":""\}/],
      ]) {
        const { status, body } = await send(route, { Authorization })
        expect(`${status} ${body.error}`, route.path).toMatch(refusal)
      }
    }
  })

  it("takes a change with a session only if it is an admin's, and comes from our own origin", async () => {
    const { world, under, admin, send } = await setUp()
    const member = await signedIn(world, { e: 'member' })
    const changes = under('/v1').filter(({ method }) => method !== 'GET')
    const before = await dump()
    for (const route of changes) {
      for (const [browser, headers] of [
        [admin, {}],
        [admin, { Origin: 'https://elsewhere.test' }],
        [member, OURS],
      ]) {
        expect((await send(route, headers, browser.request)).status, route.path).toBe(403)
      }
    }
    expect(await dump()).toEqual(before)
    for (const route of changes)
      expect((await send(route, OURS, admin.request)).status, route.path).not.toBe(403)
  })
})
