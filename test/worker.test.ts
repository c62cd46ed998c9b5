// The deployed Worker as it is, on the real local queues. Only Fly is a stand-in.
import { createScheduledController, runInDurableObject } from 'cloudflare:test'
import { env, exports } from 'cloudflare:workers'
import { expect, it, vi } from 'vitest'
import worker from '../src/index.ts'
import { rows } from './support/database.ts'
import { flyRequest, order } from './support/fly.ts'

const webhooks = []
vi.spyOn(globalThis, 'fetch').mockImplementation(async (_url, { body }) =>
  Response.json(webhooks.push(JSON.parse(body))),
)

const fly = (...request) => {
  const [path, init] = flyRequest(...request)
  return exports.default.fetch(env.PUBLIC_URL + path, init)
}
const actionsOf = (id) => webhooks.filter((webhook) => webhook.resource_id === id).map(({ action }) => action)
const eventually = (read) => expect.poll(read, { timeout: 20_000 })

it('an extension becomes ready through the queue, announces itself, takes logs, and is erased', async () => {
  const { id, config } = await (await fly('POST', '/extensions', order())).json()
  await eventually(() => actionsOf(id)).toEqual(['resource.created'])

  const headers = { Authorization: `Bearer ${config.LOGS_TOKEN}` }
  await exports.default.fetch(config.LOGS_URL, { method: 'POST', headers, body: '[{"message":"hello"}]' })
  expect(await (await exports.default.fetch(config.LOGS_URL, { headers })).json()).toMatchObject({
    entries: [{ message: 'hello' }],
  })

  await fly('DELETE', `/extensions/${id}`)
  expect((await exports.default.fetch(config.LOGS_URL, { headers })).status).toBe(401)
  const status = () => eventually(() => rows('SELECT status FROM resources WHERE id = ?', id))
  await status().toEqual([{ status: 'kept' }])
  await exports.default.fetch(`${env.PUBLIC_URL}/admin/resources/${id}/purge`, {
    method: 'POST',
    headers: { Authorization: `Bearer ${env.ADMIN_TOKEN}` },
  })
  await status().toEqual([{ status: 'deleted' }])
  await eventually(() => actionsOf(id)).toEqual(['resource.created', 'resource.deleted'])
  const left = await runInDurableObject(env.LOG_STORES.getByName(id), async (_store, { storage }) => [
    ...storage.sql.exec("SELECT name FROM sqlite_schema WHERE name IN ('chunks', 'usage')"),
    ...storage.kv.list(),
    await storage.getAlarm(),
  ])
  expect(left).toEqual([null])
})

it('the sweep enqueues an overdue webhook on the real queue', async () => {
  const { id } = await (await fly('POST', '/extensions', order())).json()
  await eventually(() => rows('SELECT state FROM webhooks WHERE resource_id = ?', id)).toEqual([
    { state: 'delivered' },
  ])
  await rows("UPDATE webhooks SET state = 'pending', due_at = 1 WHERE resource_id = ?", id)
  await worker.scheduled(createScheduledController(), env, { waitUntil() {} })
  await eventually(() => actionsOf(id)).toHaveLength(2)
})

it("Cloudflare's limiter stops an address after 600 requests without credentials, and Fly gets through", async () => {
  const request = new Request(`${env.PUBLIC_URL}/admin/status`, {
    headers: { 'CF-Connecting-IP': '192.0.2.1' },
  })
  // Not through `exports`, which the pool makes slower with each call.
  const ask = async () => (await worker.fetch(request, env, { waitUntil() {} })).status
  let refused = 0
  // The limiter's minute may end half way, and start the count again.
  while (refused <= 1200 && (await ask()) === 401) refused++
  expect([refused >= 600, refused <= 1200]).toEqual([true, true])
  expect((await fly('GET', '/extensions/unknown')).status).toBe(404)
})
