// Who the backend is told of, and signing in to the vendor's own console.
import { expect, it, vi } from 'vitest'
import { Refusal } from '../../src/public.ts'
import { account, openBrowser, signedIn } from '../support/browser.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { flyRequest } from '../support/fly.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld } from '../support/world.ts'

const ALIAS = 'admins@customer.fly.test'
const organization = { id: 'acme', name: 'Acme', email: ALIAS }

async function setUp(signIn = async () => 'https://console.test/login?ticket=1') {
  const world = await createWorld({ backend: vendorBackend({ signIn: vi.fn(signIn), panel: vi.fn() }) })
  await world.createReady({ id: 'e', organization_email: ALIAS })
  return world
}

async function follow(browser, reply) {
  return reply.location?.startsWith('https://provider.test')
    ? follow(browser, await browser.request(reply.location))
    : reply
}

it.each([
  [fakeBackend, 'credentials'],
  [vendorBackend, 'create'],
])('a backend learns who ordered, case %#', async (makeBackend, issuer) => {
  const backend = makeBackend({ validate() {} })
  const world = await createWorld({ backend })
  const spies = ['validate', issuer, 'converge'].map((name) => vi.spyOn(backend, name))
  await world.createReady({ id: 'e', organization_email: ALIAS, user_name: 'One' })
  await world.fly('PATCH', '/extensions/e', { plan: 'large', user_id: 'someone-else' })
  const user = { id: 'user-1', name: 'One', email: 'one@customer.fly.test', role: 'admin' }
  expect(spies.flatMap(({ mock }) => mock.calls.map(([, { customer }]) => customer))).toEqual(
    Array(4).fill({ organization, user }),
  )
})

it('an alias that is no address is dropped, and the order goes through', async () => {
  const world = await createWorld()
  const converge = vi.spyOn(world.backend, 'converge')
  await world.createReady({ organization_email: 7 })
  expect(converge.mock.calls[0][1].customer.organization).toEqual({ id: 'acme', name: 'Acme' })
})

it.each([
  ['/extensions/e/sso', 'e'],
  ['/organizations/acme/sso', undefined],
])('%s takes a member to the console, and nobody else', async (path, resourceId) => {
  const world = await setUp()
  const { signIn } = world.backend
  const { headers } = await world.fetch(...flyRequest('GET', path))
  const outsider = openBrowser(world)
  expect((await outsider.request(headers.get('Location'))).location).toContain(
    'https://fly.test/oauth/authorize',
  )
  expect(
    (await follow(outsider, await outsider.signIn(account('eve', { rival: 'admin' }), path))).status,
  ).toBe(403)
  expect((await outsider.request(headers.get('Location'))).location ?? '').not.toContain('console.test')
  expect(signIn).not.toHaveBeenCalled()

  const member = openBrowser(world)
  const ends = [
    await follow(member, await member.signIn(account('mel', { acme: 'member' }), path)),
    await follow(member, await member.request(path)),
    await follow(member, await member.request(headers.get('Location'))),
  ]
  expect(ends.map(({ location }) => location)).toEqual(Array(3).fill('https://console.test/login?ticket=1'))
  const [{ customer, resource }] = signIn.mock.calls[0]
  expect([customer, resource?.id]).toEqual([
    { organization, user: { id: 'mel', email: 'mel@customer.fly.test', role: 'member' } },
    resourceId,
  ])
})

it('our dashboard stays reachable, links to the console, and tells the panel who is there', async () => {
  const world = await setUp()
  const browser = openBrowser(world)
  const { text } = await follow(
    browser,
    await browser.signIn(account('mel', { acme: 'member' }), '/dashboard/resources/e'),
  )
  expect(text).toContain('href="https://provider.test/flyio/dashboard/resources/e/console"')
  expect(world.backend.panel.mock.calls[0][1].customer).toMatchObject({
    organization,
    user: { id: 'mel', role: 'member' },
  })
  expect(world.backend.signIn).not.toHaveBeenCalled()
})

it.each([
  [async () => undefined, 200, '<h1>my-extension</h1>'],
  [() => Promise.reject(new Error('secret detail')), 502, 'We could not sign you in to the console'],
  [async () => 'javascript:alert(1)', 502, 'We could not sign you in to the console'],
  [() => Promise.reject(new Refusal('Your <team> is locked.')), 403, 'Your &lt;team&gt; is locked.'],
])('a hook that gives no console ends on a page of ours, case %#', async (signIn, status, words) => {
  const browser = await signedIn(await setUp(signIn))
  const page = await follow(browser, await browser.request('/extensions/e/sso'))
  expect([page.status, page.text]).toEqual([status, expect.stringContaining(words)])
  expect(page.text).toContain('href="https://provider.test/flyio/dashboard/resources/e"')
  expect(page.text).not.toContain('secret detail')
})
