import { expect, it, vi } from 'vitest'
import { secretsCommand } from '../../src/dashboard/shell.ts'
import { signedIn } from '../support/browser.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { machineEvent } from '../support/fly.ts'
import { createWorld, HOUR, MINUTE } from '../support/world.ts'

const PAGE = '/dashboard/resources/e'

async function setUp(backend, fields) {
  const world = await createWorld({ backend: fakeBackend(backend) })
  const created = await world.createReady({ id: 'e', ...fields })
  return { world, created, browser: await signedIn(world, { acme: 'admin' }, 'ada') }
}

it('a plan change reaches the backend, Fly and the timeline', async () => {
  const { world, browser } = await setUp()
  expect((await browser.post(`${PAGE}/plan`, { plan: 'large' })).status).toBe(303)
  expect((await browser.request(PAGE)).text).toMatch(/id="status"[^>]*data-live/)
  await world.drain()
  expect((await browser.request(PAGE)).text).not.toContain('data-live')
  expect(world.webhooks.at(-1).body).toMatchObject({
    action: 'resource.updated',
    resource: { plan: 'large' },
  })
  expect((await browser.request(`${PAGE}/activity`)).text).toMatch(
    /Changed plan from small to large.{0,40}ada@customer/,
  )
})

it.each([
  ['', 'facts'],
  ['/credentials', 'credentials'],
  ['/activity', 'history'],
  ['/settings', 'plan-large'],
])('the page at "%s" follows a change for as long as it is pending', async (path, part) => {
  const { world, browser } = await setUp()
  await browser.post(`${PAGE}/plan`, { plan: 'large' })
  expect((await browser.request(PAGE + path)).text).toMatch(new RegExp(`id="${part}"[^>]* data-live`))
  await world.drain()
  expect((await browser.request(PAGE + path)).text).not.toContain('data-live')
})

it("a refused plan change shows the backend's reason", async () => {
  const { browser } = await setUp({ validate: (_wanted, { current }) => current && 'Volumes cannot shrink.' })
  expect(await browser.post(`${PAGE}/plan`, { plan: 'large' })).toMatchObject({
    status: 400,
    text: expect.stringContaining('cannot shrink'),
  })
})

it('a failed resource shows its reason, and can be retried', async () => {
  const converge = vi
    .fn()
    .mockResolvedValueOnce({ status: 'error', message: 'No room.' })
    .mockResolvedValue({ status: 'ready' })
  const { world, browser } = await setUp({ converge })
  expect((await browser.request(PAGE)).text).toMatch(/No room\..*Retry/s)
  await browser.post(`${PAGE}/retry`)
  await world.drain()
  expect(world.announced('e').at(-1)).toBe('resource.created ready')
  expect((await browser.post(`${PAGE}/retry`)).status).toBe(409)
})

it('deletion needs the name, as people type it', async () => {
  const { world, browser } = await setUp({}, { name: 'café  logs' })
  expect((await browser.post(`${PAGE}/delete`, { name: 'cafe' })).status).toBe(400)
  expect((await world.get('e')).status).toBe('ready')
  expect((await browser.post(`${PAGE}/delete`, { name: 'cafe\u0301 logs ' })).status).toBe(303)
  await world.cleanUp()
  expect([world.backend.held.size, world.announced('e').at(-1)]).toEqual([0, 'resource.deleted'])
})

it('a rotation tells Fly, shows the command, and lets each old secret live for its own 24 hours', async () => {
  const { world, browser, created } = await setUp()
  const held = () => world.backend.held.get('e')
  const first = held().secrets
  const { location } = await browser.post(`${PAGE}/rotate`)
  await world.drain()
  const { config } = world.webhooks.at(-1).body
  expect(config).not.toEqual(created.config)
  expect((await browser.request(location)).text).toMatch(
    new RegExp(`fly secrets set FAKE_KEY=${config.FAKE_KEY}.*2095-03-11 12:00 UTC`, 's'),
  )

  const second = held().secrets
  await world.run(HOUR)
  await browser.post(`${PAGE}/rotate`)
  await world.run(23 * HOUR - MINUTE, 30 * MINUTE)
  expect(held().retiringSecrets).toEqual([first, second])
  await world.run(3 * MINUTE)
  expect(held().retiringSecrets).toEqual([second])
  await world.run(HOUR + MINUTE, MINUTE)
  expect(held().retiringSecrets).toEqual([])
})

it('an admin can end old secrets at the rotation or later, and must after five rotations', async () => {
  const { world, browser } = await setUp()
  const retiring = async (path, fields) => {
    const { status } = await browser.post(PAGE + path, fields)
    await world.drain()
    return status === 303 ? world.backend.held.get('e').retiringSecrets.length : status
  }
  for (const expected of [1, 2, 3, 4, 5, 409]) expect(await retiring('/rotate')).toBe(expected)
  expect(await retiring('/end-overlap')).toBe(0)
  expect(await retiring('/rotate')).toBe(1)
  expect(await retiring('/rotate', { at_once: 'on' })).toBe(0)
})

it('a form that cannot be read is a 400', async () => {
  const { browser } = await setUp()
  const headers = { Origin: 'https://provider.test', 'Content-Type': 'multipart/form-data; boundary=x' }
  expect((await browser.post(`${PAGE}/rotate`, { a: 'b' }, headers)).status).toBe(400)
})

it('quotes the command for a shell', () => {
  expect(secretsCommand({ A: 'x/y', B: "it's $(id) `id`", C: '' })).toBe(
    "fly secrets set A=x/y B='it'\\''s $(id) `id`' C=''",
  )
})

it('lists resources 25 at a time, and offers the other organizations', async () => {
  const world = await createWorld()
  for (let index = 10; index < 40; index++) await world.create({ id: `e${index}`, name: 'same' })
  const browser = await signedIn(world, { acme: 'member', other: 'admin' })
  const ids = (text) => [...text.matchAll(/resources\/(e\d+)/g)].map(([, id]) => id)
  const first = (await browser.request('/dashboard/organizations/acme')).text
  const second = (await browser.request(/href="([^"]+)">Next page/.exec(first)[1])).text
  expect([ids(first).length, ids(second)]).toEqual([25, ['e35', 'e36', 'e37', 'e38', 'e39']])
  expect(first).toContain('/dashboard/organizations/other')
})

it('shows Machine events and webhook deliveries, and survives a panel that throws', async () => {
  const { world, browser } = await setUp({
    converge: async () => ({ status: 'ready', machineIds: ['m-123'] }),
    panel: () => JSON.parse('{'),
  })
  await world.fetch(...machineEvent('m-123'))
  expect((await browser.request(`${PAGE}/activity`)).text).toMatch(
    /io\.fly\.machine\.stopped.*m-123.*resource\.created.*delivered/s,
  )
  expect(await browser.request(PAGE)).toMatchObject({
    status: 200,
    text: expect.stringContaining('could not be loaded'),
  })
})

it("customers' text stays text on every page", async () => {
  const hostile = '"><img src=x onerror=alert(1)>'
  const { world, browser } = await setUp(
    {
      credentials: () => ({ config: { [hostile]: hostile } }),
      converge: vi
        .fn()
        .mockResolvedValueOnce({ status: 'ready' })
        .mockResolvedValue({ status: 'error', message: hostile }),
      panel: () => hostile,
    },
    { name: hostile, organization_name: hostile },
  )
  await world.fly('PATCH', '/extensions/e', { name: `${hostile}2` })
  await world.run(MINUTE)
  const pages = [
    await browser.post(`${PAGE}/tokens`, { kind: 'deploy', name: hostile }),
    await browser.post(`${PAGE}/tokens`, { kind: 'deploy', name: hostile, expiry: hostile }),
    await browser.request('/dashboard/organizations/acme'),
  ]
  for (const tab of ['', '/credentials?reveal=all', '/billing', '/activity', '/settings'])
    pages.push(await browser.request(PAGE + tab))
  for (const { text } of pages) {
    expect(text).toContain('&lt;img src=x')
    expect(text).not.toContain('<img')
  }
})
