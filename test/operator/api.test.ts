import { expect, it, vi } from 'vitest'
import { rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { settings } from '../support/settings.ts'
import { createWorld, DAY, MINUTE } from '../support/world.ts'

const failsNamedBad = async ({ name, generation }) =>
  name === 'bad' && generation === 1 ? { status: 'error', message: 'No.' } : { status: 'ready', memo: 'note' }

it('every route needs the operator token', async () => {
  const world = await createWorld()
  const { paths } = (await world.fetch('/openapi.json')).body
  const routes = Object.entries(paths).filter(([path]) => path.startsWith('/admin'))
  expect(routes).toHaveLength(47)
  for (const [path, operations] of routes) {
    for (const headers of [{}, { Authorization: `Bearer ${settings.FLY_SHARED_SECRET}` }]) {
      for (const method of Object.keys(operations)) {
        expect((await world.fetch(path, { method: method.toUpperCase(), headers })).status).toBe(401)
      }
    }
  }
})

it('counts by state, and the age of overdue work keeps growing while the consumer is dead', async () => {
  const world = await createWorld({ backend: fakeBackend({ converge: failsNamedBad }) })
  await world.createReady()
  await world.createReady({ name: 'bad' })
  await world.create()
  for (let minutes = 0; minutes < 5; minutes++) {
    world.jump(MINUTE)
    await world.sweep()
  }
  expect((await world.admin('GET', '/status')).body).toEqual({
    resources: { pending: 1, ready: 1, error: 1, deleting: 0, deleted: 0 },
    webhooks: { pending: 0, failed: 0 },
    attention: ['failed-resources', 'overdue'].map((kind) => ({ kind, count: 1, ids: [expect.any(String)] })),
    overdue: { resources: { count: 1, oldest_seconds: 300 }, webhooks: { count: 0, oldest_seconds: 0 } },
    oldest_clean_up_seconds: 0,
  })
})

it('finds, inspects and retries a resource, and shows no secret', async () => {
  const world = await createWorld({ backend: fakeBackend({ converge: failsNamedBad }) })
  const { config } = await world.createReady({ id: 'a', name: 'bad' })
  await world.createReady({ id: 'b', organization_id: 'rival' })
  const found = async (query) =>
    (await world.admin('GET', `/resources?${query}`)).body.items.map(({ id }) => id).join()
  expect(
    await Promise.all(['q=a', 'q=bad', 'q=rival', 'status=ready', 'q=acme&status=ready', ''].map(found)),
  ).toEqual(['a', 'a', 'b', 'b', '', 'a,b'])
  await world.admin('POST', '/resources/a/retry')
  await world.drain()
  const { body, text } = await world.admin('GET', '/resources/a')
  expect(body.status).toBe('ready')
  expect(body.activity[1]).toMatchObject({ actor: 'the operator', summary: 'Retried' })
  expect(text).not.toMatch(new RegExp(`${config.FAKE_KEY}|v1\\.`))
})

it("resends a failed webhook once, with the resource's present state", async () => {
  const world = await createWorld()
  world.answerWebhook = vi.fn(() => new Response(null, { status: 500 }))
  await world.createReady({ id: 'kept' })
  await world.createReady({ id: 'gone' })
  world.jump(3 * DAY)
  await world.drain()
  world.answerWebhook = () => new Response()
  await world.fly('PATCH', '/extensions/kept', { plan: 'large' })
  await world.fly('DELETE', '/extensions/gone')
  await world.drain()
  const { items } = (await world.admin('GET', '/webhooks/failed')).body
  for (const status of [200, 404]) {
    for (const { id } of items)
      expect((await world.admin('POST', `/webhooks/${id}/resend`)).status).toBe(status)
  }
  await world.drain()
  expect(world.webhooks.findLast(({ body }) => body.resource_id === 'kept').body).toMatchObject({
    action: 'resource.created',
    resource: { plan: 'large' },
  })
  expect(world.announced('gone')).toEqual(['resource.deleted', 'resource.deleted'])
  expect((await world.admin('GET', '/webhooks/failed')).body.items).toEqual([])
})

it('re-seals page by page, names what it cannot open, and lets the old key go', async () => {
  const world = await createWorld({ backend: fakeBackend({ converge: failsNamedBad }) })
  const created = await Promise.all(
    Array.from({ length: 102 }, (_, index) => world.create({ id: `e${index}` })),
  )
  await world.drain()
  await rows(
    "UPDATE resources SET sealed_memo = (SELECT sealed_memo FROM resources WHERE id = 'e1') WHERE id = 'e0'",
  )
  const newKey = 'a-new-master-key-'.repeat(2)
  world.env.MASTER_KEY = newKey
  expect((await world.get('e101')).status).toBe(500)
  expect(JSON.stringify(world.logs)).toContain('MASTER_KEY lacks the key that sealed secrets:e101')

  world.env.MASTER_KEY = `${newKey} ${settings.MASTER_KEY}`
  const pages = []
  for (let next = {}; next; next = pages.at(-1).next)
    pages.push((await world.admin('POST', `/reseal?${new URLSearchParams(next)}`)).body)
  expect(pages.map(({ resealed }) => resealed)).toEqual([100, 2, 99, 2, 0])
  expect(pages.flatMap(({ unreadable }) => unreadable)).toEqual(['memo:e0'])
  world.env.MASTER_KEY = newKey
  expect((await world.get('e101')).config).toEqual(created[101].config)
})
