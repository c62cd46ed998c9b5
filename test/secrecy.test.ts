import { expect, it } from 'vitest'
import { signedIn } from './support/browser.ts'
import { dump, rows } from './support/database.ts'
import { fakeBackend } from './support/fake-backend.ts'
import { flyRequest, order } from './support/fly.ts'
import { createLogsWorld } from './support/logs-world.ts'
import { settings } from './support/settings.ts'
import { createWorld, MINUTE } from './support/world.ts'

const SETTINGS = Object.entries(settings).flatMap(([name, value]) =>
  /SECRET|KEY|TOKEN/.test(name) ? value : [],
)

function expectAbsent(secrets, from) {
  const text = JSON.stringify(from)
  expect(secrets.filter((secret) => text.includes(secret))).toEqual([])
}

it('a whole life, refusals included, leaves no secret in the log or in the clear in D1', async () => {
  const world = await createLogsWorld()
  const { id, config } = world
  const patch = flyRequest('PATCH', `/extensions/${id}`, { options: { password: 'option-password' } })
  const stale = flyRequest('GET', `/extensions/${id}`, undefined, { envelope: { timestamp: 1 } })
  for (const request of [patch, patch, stale]) await world.fetch(...request)
  await world.fly('POST', '/extensions', order(), { dialect: 'bearer', secret: 'mistyped-secret' })
  await world.call(`Bearer ${settings.FLY_SHARED_SECRET}`, 'PATCH', `/extensions/${id}`, undefined)
  await world.ingest('a private line')
  await world.search({ q: 'private search' })
  const { token } = await world.mint({ kind: 'readonly' })
  await world.call(token, 'POST', config.LOGS_URL, [])
  await world.call(token.slice(0, -8), 'GET', config.LOGS_URL)
  await world.admin('GET', `/resources/${id}`)
  const browser = await signedIn(world)
  await browser.post(`/dashboard/resources/${id}/rotate`)
  world.answerWebhook = ({ text }) => Promise.reject(new Error(`could not send ${/fm2_[^"]+/.exec(text)}`))
  await world.run(MINUTE)

  const secrets = [
    ...SETTINGS,
    ...[config.LOGS_TOKEN, token, (await world.get(id)).config.LOGS_TOKEN].map((token) =>
      token.slice(-50, -10),
    ),
    ...[patch, stale].map(([, { headers }]) => headers['X-Signature']),
    ...world.webhooks.map(({ headers }) => headers.get('X-Signature')),
    ...browser.cookies.values(),
    ...['option-password', 'mistyped-secret', 'secret-oauth-code', 'secret-access-token', 'private'],
  ]
  expectAbsent(secrets, world.logs)
  expectAbsent(secrets, await dump())
  expect(JSON.stringify(world.logs)).toContain('could not send [token]')
  expect(world.logs.every(({ request_id }) => request_id)).toBe(true)
  expect(world.logs.filter(({ resource_id }) => resource_id === id).map(({ message }) => message)).toEqual(
    expect.arrayContaining(['request', 'status changed', 'webhook delivered', 'webhook postponed']),
  )
})

it('a careless backend cannot log a secret by accident', async () => {
  let seen = []
  const converge = async (resource, { log, env }) => {
    seen = [resource.config.FAKE_KEY, resource.secrets.ROOT]
    log.info(`working on ${seen[0]}`, { resource, key: env.MASTER_KEY })
    throw new Error('refused', { cause: new Error(`bad password ${seen[1]}`) })
  }
  const world = await createWorld({ backend: fakeBackend({ converge }) })
  await world.createReady()
  expect(JSON.stringify(world.logs)).toContain('bad password [secret]')
  expectAbsent([...seen, ...SETTINGS], world.logs)
})

it("a backend's message for the customer, and a circular error, give no secret away", async () => {
  const converge = async ({ config, options }, { log }) => {
    const error = new Error(`bad ${options.db.password}`)
    log.warn('upstream', { error: Object.assign(error, { cause: error }) })
    return { status: 'error', message: `Cannot connect with ${config.FAKE_KEY}.` }
  }
  const world = await createWorld({ backend: fakeBackend({ converge }) })
  const { id } = await world.createReady({ options: { db: { password: 'option-password' } } })
  expect((await world.get(id)).error_message).toBe('Cannot connect with [secret].')
  expect(world.logs).toContainEqual(expect.objectContaining({ error: 'Error: bad [secret]' }))
})

it('a sealed config does not open in another row', async () => {
  const world = await createWorld()
  for (const id of ['mine', 'theirs']) await world.create({ id })
  await rows(
    "UPDATE resources SET sealed_secrets = (SELECT sealed_secrets FROM resources WHERE id = 'theirs')",
  )
  expect([(await world.get('mine')).status, (await world.get('theirs')).status]).toEqual([500, 'pending'])
})
