import { createHmac } from 'node:crypto'
import { expect, it } from 'vitest'
import { webhookRoutes } from '../../cli/simulator/webhooks.ts'

it.each([
  ['accept', 200],
  ['refuse', 400],
])('the simulator can %s the id of a deleted resource', async (answer, status) => {
  const app = webhookRoutes({ vars: { FLY_WEBHOOK_SECRET: 'secret' }, dialect: 'reference' }, () => {})
  async function send(action, id) {
    const body = JSON.stringify({
      action,
      timestamp: Math.floor(Date.now() / 1000),
      resource: { id, organization_id: 'o', user_id: 'u' },
    })
    const headers = { 'X-Signature': createHmac('sha256', 'secret').update(body).digest('hex') }
    return (await app.request('/api/hooks/extensions/acme', { method: 'POST', body, headers })).status
  }
  await app.request(`/simulator/deleted-ids/${answer}`, { method: 'PUT' })
  expect(await send('resource.deleted', 'old')).toBe(200)
  expect([await send('resource.created', 'old'), await send('resource.created', 'new')]).toEqual([
    status,
    200,
  ])
})
