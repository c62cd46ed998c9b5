import { describe, expect, it, vi } from 'vitest'
import { account, answerOAuth, openBrowser, signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { settings } from '../support/settings.ts'
import { createWorld, HOUR, MINUTE, SECOND } from '../support/world.ts'

const PAGE = `${settings.PUBLIC_URL}/dashboard/resources/e`
const admin = account('ada', { acme: 'admin' })

async function setUp(env) {
  const world = await createWorld({ env })
  await world.createReady({ id: 'e' })
  answerOAuth(world, admin)
  return { world, browser: openBrowser(world) }
}

it("goes through Fly to the resource's page, and straight there the next time", async () => {
  const { world, browser } = await setUp()
  const start = await browser.request('/extensions/e/sso?redirect_uri=https://evil.test&next=//evil.test')
  const { origin, pathname, searchParams } = new URL(start.location)
  expect([origin + pathname, Object.fromEntries(searchParams)]).toEqual([
    'https://fly.test/oauth/authorize',
    {
      client_id: 'test-client',
      response_type: 'code',
      redirect_uri: `${settings.PUBLIC_URL}/callback`,
      scope: 'read',
      organization_id: 'acme',
      state: expect.stringMatching(/^[0-9a-f]{32}$/),
    },
  ])
  const asked = vi.spyOn(world, 'answerOther')
  const done = await browser.request(
    `/callback?code=c&state=${searchParams.get('state')}&next=https://evil.test`,
  )
  expect(done.location).toBe(PAGE)
  const [[exchange], [info]] = asked.mock.calls
  expect(Object.fromEntries(await exchange.formData())).toEqual({
    grant_type: 'authorization_code',
    code: 'c',
    redirect_uri: `${settings.PUBLIC_URL}/callback`,
    client_id: 'test-client',
    client_secret: settings.FLY_OAUTH_CLIENT_SECRET,
  })
  expect(info.headers.get('Authorization')).toBe('Bearer fo1_secret-access-token')
  for (const cookie of [...start.headers.getSetCookie(), ...done.headers.getSetCookie()]) {
    expect(cookie).toMatch(/^__Host-.*; HttpOnly; Secure; SameSite=Lax$/)
  }
  expect((await browser.request('/extensions/e/sso')).location).toBe(PAGE)

  const stored = JSON.stringify(await dump())
  expect(stored).not.toContain('fo1_')
  expect(stored).not.toContain(browser.cookies.get('__Host-session'))
})

it("reads the spec's flat token info, for an organization with no resources", async () => {
  const { browser } = await setUp()
  const info = {
    user_id: 'u',
    email: 'u@x.test',
    organization_id: 'new',
    organization_name: 'New Org',
    role: 'admin',
  }
  const { location } = await browser.signIn(info, '/organizations/new/sso')
  expect((await browser.request(location)).text).toMatch(/New Org.*No extensions yet/s)
})

it('sends Fly itself to the dashboard, which begins the sign-in in the browser', async () => {
  const { world, browser } = await setUp()
  const { headers } = await world.fly('GET', '/extensions/e/sso', undefined, { dialect: 'bearer' })
  expect((await browser.signIn(admin, headers.get('Location'))).location).toBe(PAGE)
})

it('an unknown extension is 404, as a page or as JSON', async () => {
  const { world, browser } = await setUp()
  expect(await browser.request('/extensions/nope/sso')).toMatchObject({
    status: 404,
    text: expect.stringContaining('<h1>Not found'),
  })
  expect((await world.fetch('/extensions/nope/sso')).body.status).toBe(404)
})

it('an organization id cannot redirect off-site', async () => {
  const { browser } = await setUp()
  const id = '/../../..//evil.test'
  const { location } = await browser.signIn(
    account('u', { [id]: 'admin' }),
    `/organizations/${encodeURIComponent(id)}/sso`,
  )
  expect(new URL(location).href).toBe(
    `${settings.PUBLIC_URL}/dashboard/organizations/${encodeURIComponent(id)}`,
  )
})

describe('state', () => {
  it('lets two tabs sign in at once', async () => {
    const { browser } = await setUp()
    const tabs = [await browser.begin('/extensions/e/sso'), await browser.begin('/organizations/acme/sso')]
    const landed = await Promise.all(tabs.map((callback) => browser.request(callback)))
    for (const { location } of landed) expect((await browser.request(location)).status).toBe(200)
  })

  it('is refused in another browser, a second time, and after ten minutes', async () => {
    const { world, browser } = await setUp()
    const refusal = async (who, path) => {
      const { status, text } = await who.request(path)
      return `${status} ${/<p>(.*?)<\/p>/.exec(text)?.[1]}`
    }
    const callback = await browser.begin('/extensions/e/sso')
    const late = await browser.begin('/extensions/e/sso')
    const thief = openBrowser(world)
    expect(await refusal(thief, callback)).toMatch(/^400 .*another browser/)
    thief.cookies = new Map(browser.cookies)
    expect((await browser.request(callback)).status).toBe(302)
    expect(await refusal(thief, callback)).toMatch(/^400 .*already used/)
    world.jump(10 * MINUTE)
    expect(await refusal(thief, late)).toMatch(/^400 .*expired/)
    expect(thief.cookies.has('__Host-session')).toBe(false)
  })
})

describe('someone who has a session ends on no error page', () => {
  it('when a callback is opened again, comes late, or fails', async () => {
    const { world, browser } = await setUp()
    const [first, late, denied] = [
      await browser.begin('/extensions/e/sso'),
      await browser.begin(`${PAGE}/tokens`),
      await browser.begin(PAGE),
    ]
    await browser.request(first)
    world.jump(11 * MINUTE)
    const landings = []
    for (const path of [first, late, denied.replace(/code=[\w-]+/, 'error=access_denied')])
      landings.push((await browser.request(path)).location)
    expect(landings).toEqual([`${settings.PUBLIC_URL}/dashboard`, `${PAGE}/tokens`, PAGE])
  })

  it("when a form's address is opened as a page", async () => {
    const browser = await signedIn((await setUp()).world)
    for (const action of ['plan', 'delete', 'rotate'])
      expect((await browser.request(`${PAGE}/${action}`)).location).toBe(PAGE)
  })

  it('when they open an organization that their session does not list yet', async () => {
    const browser = await signedIn((await setUp()).world, { other: 'admin' })
    expect((await browser.request(PAGE, { headers: { 'Sec-Fetch-Mode': 'navigate' } })).location).toContain(
      '/oauth/authorize',
    )
  })
})

it.each([
  ['/billing?month=2095-02', '/billing?month=2095-02'],
  ['/billing.csv?month=2095-02', '/billing?month=2095-02'],
  ['?q=a+%22b%22&level=warn', '?q=a+%22b%22&level=warn'],
  [`?q=${'x'.repeat(5000)}`, ''],
])('comes back to the page that was asked for, case %#', async (asked, landed) => {
  const { browser } = await setUp()
  expect((await browser.signIn(admin, PAGE + asked)).location).toBe(PAGE + landed)
})

describe('membership', () => {
  it('an outsider ends on a page, and gets in after joining, with no loop', async () => {
    const { browser } = await setUp()
    const refused = await browser.signIn(account('u', { other: 'admin' }), '/extensions/e/sso')
    expect([refused.status, refused.location]).toEqual([403, null])
    expect(refused.text).toContain('not a member')
    expect(
      (await browser.signIn(account('u', { other: 'admin', acme: 'member' }), '/extensions/e/sso')).location,
    ).toBe(PAGE)
  })

  it('a sign-in elsewhere demotes and removes the user in every session', async () => {
    const { world } = await setUp()
    const first = await signedIn(world, { acme: 'admin' }, 'ada')
    await signedIn(world, { acme: 'owner' }, 'ada')
    expect((await first.request(PAGE)).status).toBe(200)
    expect((await first.request(`${PAGE}/settings`)).status).toBe(403)
    await signedIn(world, { other: 'admin' }, 'ada')
    expect((await first.request(PAGE)).status).toBe(403)
  })
})

describe('a session', () => {
  it("ends with Fly's token", async () => {
    const { world, browser } = await setUp()
    await browser.signIn({ ...admin, expires_in: 3600 })
    world.jump(HOUR - SECOND)
    expect((await browser.request(PAGE)).status).toBe(200)
    world.jump(SECOND)
    expect((await browser.request(PAGE)).location).toContain('/oauth/authorize')
    expect((await browser.post(`${PAGE}/rotate`)).status).toBe(401)
  })

  it('ends on sign-out, even for a copy of the cookie', async () => {
    const { browser } = await setUp()
    await browser.signIn(admin)
    const copy = new Map(browser.cookies)
    const { location } = await browser.post('/dashboard/sign-out')
    expect((await browser.request(location)).text).toContain('You are signed out')
    browser.cookies = copy
    expect((await browser.request(PAGE)).location).toContain('/oauth/authorize')
  })

  it('works over plain http on loopback', async () => {
    const local = openBrowser(await createWorld({ env: { PUBLIC_URL: 'http://localhost:8787' } }))
    expect((await local.signIn(admin)).headers.getSetCookie().join()).not.toMatch(/Secure|__Host/)
  })
})

it.each([
  ['consent is refused', 'error=access_denied', undefined, 403, 'You chose not to'],
  ['Fly reports an error', 'error=<b>', undefined, 502, 'did not complete'],
  [
    'the code is used',
    'code=c',
    async () => Response.json({ error: 'invalid_grant' }, { status: 400 }),
    400,
    'already used',
  ],
  [
    'our client is refused',
    'code=c',
    async () => Response.json({ error: 'invalid_client' }, { status: 401 }),
    502,
    'refused the sign-in',
  ],
  ['Fly is down', 'code=c', async () => new Response('<html>', { status: 503 }), 502, 'is having trouble'],
  ['Fly is unreachable', 'code=c', () => Promise.reject(new Error('refused')), 502, 'could not be reached'],
  ['Fly is slow', 'code=c', () => Promise.reject(new DOMException('', 'TimeoutError')), 502, 'took too long'],
  ['Fly answers nonsense', 'code=c', async () => new Response('<html>'), 502, 'could not understand'],
  [
    'Fly names no user',
    'code=c',
    async () => Response.json({ access_token: 't' }),
    502,
    'could not understand',
  ],
  [
    'the token has expired',
    'code=c',
    async () => Response.json({ access_token: 't', ...admin, expires_in: 0 }),
    502,
    'could not understand',
  ],
])('when %s, a page says so and offers a retry', async (_name, query, answer, status, words) => {
  const { world, browser } = await setUp()
  world.answerOther = answer
  const page = await browser.request((await browser.begin('/extensions/e/sso')).replace(/code=[\w-]+/, query))
  expect(page.status).toBe(status)
  expect(page.text).toContain(words)
  expect(page.text).toContain(`href="${settings.PUBLIC_URL}/extensions/e/sso">Sign in again`)
  expect(browser.cookies.size).toBe(0)
})
