import { describe, expect, it } from 'vitest'
import { SCHEMA_VERSION } from '../src/db/schema-version-sql.ts'
import { createProvider } from '../src/public.ts'
import { rows } from './support/database.ts'
import { fakeBackend } from './support/fake-backend.ts'
import { order } from './support/fly.ts'
import { settings } from './support/settings.ts'
import { createWorld } from './support/world.ts'

it.each([
  ...[
    ...Object.keys(settings).filter((name) => name !== 'SUPPORT_TOKEN'),
    'DB',
    'WEBHOOK_QUEUE',
    'UPSTREAM_KEY',
  ].map((name) => [name, undefined, 'is not set']),
  ['FLY_SHARED_SECRET', ' \n', 'is not set'],
  ['MASTER_KEY', `${settings.MASTER_KEY} too-short`, 'needs 32 characters or more'],
  ['PUBLIC_URL', 'provider.test', 'must be an https URL'],
  ['PUBLIC_URL', 'https://provider.test/flyio?a', 'must be an https URL'],
  ['FLY_API_URL', 'http://fly.test', 'must be an https URL'],
  ['PROVISIONING_MODE', 'fast', 'must be async or sync'],
])('%s = %j fails closed, and is named', async (name, value, rule) => {
  const backend = fakeBackend({ requires: ['UPSTREAM_KEY'] })
  const world = await createWorld({ backend, env: { UPSTREAM_KEY: 'k', [name]: value } })
  const headers = { Authorization: `Bearer ${settings.FLY_SHARED_SECRET}` }
  for (const reply of [
    await world.fetch(`${settings.PUBLIC_URL}/extensions`, {
      method: 'POST',
      headers,
      body: JSON.stringify(order()),
    }),
    await world.fetch(`${settings.PUBLIC_URL}/healthz`),
    await world.fetch(`${settings.PUBLIC_URL}/dashboard`),
  ]) {
    expect(reply.body).toMatchObject({ status: 503, error: expect.stringContaining(`${name} ${rule}`) })
    expect(reply.text).not.toMatch(/test-master-key|too-short/)
  }
  await expect(world.sweep()).rejects.toThrow(name)
})

it.each([
  ['SUPPORT_TOKEN', 'GET', '/admin/status'],
  ['BACKEND_TOKEN', 'POST', '/backend/resources/e/refresh'],
  ['USAGE_TOKEN', 'POST', '/backend/usage'],
])('a %s of 15 characters opens nothing, and stops nothing else', async (name, method, path) => {
  const token = 'x'.repeat(15)
  const world = await createWorld({ env: { [name]: token } })
  const reply = await world.fetch(path, { method, headers: { Authorization: `Bearer ${token}` } })
  expect([reply.status, (await world.fetch('/healthz')).status]).toEqual([401, 200])
})

it('/healthz is well until the schema is behind', async () => {
  const world = await createWorld()
  expect((await world.fetch('/healthz')).body).toEqual({ status: 'ok', schema_version: SCHEMA_VERSION })
  expect((await world.fetch('https://provider.test/healthz')).status).toBe(200)
  await rows('ALTER TABLE schema_version RENAME TO set_aside')
  const behind = await world.fetch('/healthz')
  await rows('ALTER TABLE set_aside RENAME TO schema_version')
  expect(behind.body).toMatchObject({
    status: 503,
    error: `The schema is at version 0, not ${SCHEMA_VERSION}. Apply the migrations.`,
  })
})

describe('createProvider refuses at once', () => {
  const withPlan = (plan) => ({
    backend: fakeBackend({ plans: { basic: { label: 'Basic', monthlyCents: 0, ...plan } } }),
  })
  it.each([
    [withPlan({ monthlyCents: 9.99 }), 'plans.basic.monthlyCents is invalid'],
    [withPlan({ retired: true }), 'a plan that is not retired'],
    [withPlan({ meters: { calls: { label: 'Calls', unit: 'calls', included: 1 } } }), 'calls needs a price'],
    [{ backend: fakeBackend({ routes: undefined }) }, 'usage would never be collected'],
    [{ backend: fakeBackend({ destroy: undefined }) }, 'backend.destroy must be a function'],
    [{ backend: fakeBackend(), accentColor: 'red;}' }, 'accentColor must be'],
  ])('mistake %#', (options, reason) => expect(() => createProvider(options)).toThrow(reason))
})
