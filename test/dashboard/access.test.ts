import { describe, expect, it } from 'vitest'
import { dashboardRoutes } from '../../src/dashboard/routes.tsx'
import { brandOf } from '../../src/ui/brand.ts'
import { openBrowser, signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { createWorld } from '../support/world.ts'

// Taken from the router, so that a new route cannot go untested.
const ROUTES = dashboardRoutes(brandOf({}))
  .routes.filter(
    ({ method, path, handler }) => method !== 'ALL' && path.includes(':') && handler.name !== 'backToScope',
  )
  .map(({ method, path }) => [
    method,
    path.replace(':organizationId', 'acme').replace(':resourceId', 'e').replace(':tokenId', 't'),
  ])
  .concat([['GET', '/dashboard/resources/e/credentials?reveal=all']])
const FORM = { name: 'secret-name', plan: 'large', kind: 'readonly' }

it('covers every page and action', () => expect(ROUTES).toHaveLength(31))

describe.each(ROUTES)('%s %s', (method, path) => {
  async function attempt(roles, headers) {
    const world = await createWorld()
    const { config } = await world.createReady({ id: 'e', name: 'secret-name' })
    const browser = roles ? await signedIn(world, roles) : openBrowser(world)
    const before = await dump()
    const reply = await (method === 'GET' ? browser.request(path) : browser.post(path, FORM, headers))
    expect(await dump()).toEqual(before)
    expect(reply.text).not.toContain(config.FAKE_KEY)
    expect(reply.headers.get('Cache-Control')).toBe('no-store')
    if (reply.text.includes('<html'))
      expect(reply.headers.get('Content-Security-Policy')).toContain("default-src 'none'")
    return reply
  }

  it('needs a session', async () => {
    expect((await attempt()).status).toBe(method === 'GET' ? 302 : 401)
  })

  it('is refused to an admin of another organization', async () => {
    const { status, text } = await attempt({ rival: 'admin' })
    expect(status).toBe(403)
    expect(text).not.toContain('secret-name')
  })

  it('lets a member only read', async () => {
    const isForAdmins = method === 'POST' || /tokens|settings|reveal/.test(path)
    const { status, text } = await attempt({ acme: 'member', rival: 'admin' })
    expect(status).toBe(isForAdmins ? 403 : /\/(console|plan)$/.test(path) ? 302 : 200)
    expect(text.match(/method="post"/g)?.length ?? 0).toBeLessThanOrEqual(1)
  })

  if (method === 'POST') {
    it.each([{}, { Origin: 'null' }, { Origin: 'https://provider.test.evil.test' }])(
      'is refused with %j',
      async (headers) => {
        expect((await attempt({ acme: 'admin' }, headers)).status).toBe(403)
      },
    )
  }
})

it('another site cannot sign a user out', async () => {
  const browser = await signedIn(await createWorld())
  expect((await browser.post('/dashboard/sign-out', {}, { Origin: 'https://evil.test' })).status).toBe(403)
  expect((await browser.request('/dashboard/organizations/acme')).status).toBe(200)
})
