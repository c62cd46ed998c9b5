// What a backend's calls are given, when they come, and what of them reaches Fly and the customer.
import { expect, it, vi } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const PAGE = '/dashboard/resources/e'

async function setUp(members, options) {
  const world = await createWorld({ backend: fakeBackend(members), ...options })
  await world.createReady({ id: 'e' })
  return world
}

async function shownOutside(world) {
  const admin = await signedIn(world)
  const pages = []
  for (const tab of ['', '/credentials?reveal=all', '/activity', '/settings'])
    pages.push(await admin.request(PAGE + tab))
  expect(pages.map(({ status }) => status)).toEqual(pages.map(() => 200))
  return JSON.stringify([await world.get('e'), [...pages, ...world.webhooks].map(({ text }) => text)])
}

it('generation rises with a change, a rotation and a retry, and retries only with the last', async () => {
  const world = await setUp()
  const seen = [world.backend.held.get('e')]
  async function after(action) {
    await action
    await world.drain()
    seen.push(world.backend.held.get('e'))
  }
  await after(world.fly('PATCH', '/extensions/e', { name: 'renamed' }))
  await after((await signedIn(world)).post(`${PAGE}/rotate`))
  vi.spyOn(world.backend, 'converge').mockResolvedValueOnce({ status: 'error', message: 'Broken' })
  await world.refresh('e')
  await after(world.admin('POST', '/resources/e/retry'))

  const rises = (field) => seen.slice(1).map((resource, index) => resource[field] > seen[index][field])
  expect(rises('generation')).toEqual([true, true, true])
  expect(rises('retries')).toEqual([false, false, true])
})

it('each call about a resource is told its customer, and a member sees the panel', async () => {
  const { credentials } = fakeBackend()
  const members = {
    reserve() {},
    validateDeletion() {},
    rotate: credentials,
    panel: () => 'From the backend',
  }
  const world = await createWorld({ backend: fakeBackend(members) })
  const names = [...Object.keys(members), 'usage', 'destroy']
  const spies = names.map((name) => vi.spyOn(world.backend, name))
  await world.createReady({ id: 'e' })
  await (await signedIn(world)).post(`${PAGE}/rotate`)
  await world.drain()
  const member = await signedIn(world, { acme: 'member' }, 'mel')
  expect((await member.request(PAGE)).text).toContain('From the backend')
  await world.fly('DELETE', '/extensions/e')
  await world.run(MINUTE)
  expect(spies.map(({ mock }) => mock.lastCall[1].customer.organization.id)).toEqual(names.map(() => 'acme'))
})

it('Fly and the customer are shown the config, but neither the secrets nor what a step throws', async () => {
  const notices = []
  const world = await setUp({}, { notify: (notice) => notices.push(notice) })
  const { config, secrets } = world.backend.held.get('e')
  world.backend.converge = () => Promise.reject(new Error('internal detail'))
  await world.fly('PATCH', '/extensions/e', { plan: 'large' })
  await world.run(11 * MINUTE)

  expect(notices.map(({ kind }) => kind)).toEqual(['failed'])
  const shown = (await shownOutside(world)) + JSON.stringify(notices)
  expect([config.FAKE_KEY, secrets.ROOT, 'internal detail'].map((text) => shown.includes(text))).toEqual([
    true,
    false,
    false,
  ])
})

it('a resource that gets events is read every 15 minutes, from a week before its last reading', async () => {
  const world = await setUp({}, { env: { USAGE_TOKEN: 'a-token-for-pushing-usage' } })
  await world.run(10 * DAY, DAY)
  await world.refresh('e')
  const calls = []
  world.backend.usage = async (_resource, { since }) => {
    calls.push({ at: Date.now(), since })
    return []
  }
  const events = [{ id: 'evt-1', resource_id: 'e', meter: 'calls', quantity: 1 }]
  const headers = { Authorization: 'Bearer a-token-for-pushing-usage' }
  await world.fetch('/backend/usage', { method: 'POST', headers, body: JSON.stringify({ events }) })
  await world.run(HOUR, MINUTE)

  const [first] = calls
  expect(calls.slice(0, 4).map(({ at }) => (at - first.at) / MINUTE)).toEqual([0, 15, 30, 45])
  expect(first.since).toBe(new Date(first.at - 7 * DAY).toISOString().slice(0, 10))
})
