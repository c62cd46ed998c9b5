import { runInDurableObject } from 'cloudflare:test'
import { env } from 'cloudflare:workers'
import { Hono } from 'hono'
import { beforeEach, describe, expect, it, vi } from 'vitest'

import { logsBackend } from '../../src/backends/logs/index.ts'
import { toBatch } from '../../src/backends/logs/storage/chunks.ts'
import { backendContract } from '../../src/testing/index.ts'
import { backend as flags } from '../../template/src/backend.ts'

import { fakeBackend } from '../support/fake-backend.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld } from '../support/world.ts'

describe('logs', () => {
  // The contract reads today's usage, so midnight must not come between the use and the reading.
  beforeEach(() => {
    vi.setSystemTime('2095-03-10T12:00:00Z')
  })
  const inventory = ({ id }) =>
    runInDurableObject(env.LOG_STORES.getByName(id), (_store, { storage }) => [...storage.kv.list()])
  const use = ({ id }) => env.LOG_STORES.getByName(id).append(toBatch([{ text: 'a line' }], Date.now()))
  for (const { name, run } of backendContract(logsBackend(), { env, inventory, use })) it(name, run)
})

describe("the default template's backend", () => {
  it('serves its routes through the provider', async () => {
    const world = await createWorld({ backend: flags })
    const { FLAGS_URL, FLAGS_TOKEN } = (await world.createReady()).config
    const headers = { Authorization: `Bearer ${FLAGS_TOKEN}` }
    expect((await world.fetch(FLAGS_URL, { method: 'PUT', headers, body: 'beta=on' })).status).toBe(204)
    expect((await world.fetch(FLAGS_URL, { method: 'PUT', headers, body: 'x'.repeat(70_000) })).body).toEqual(
      { error: 'Payload Too Large', status: 413 },
    )
    expect((await world.fetch(FLAGS_URL, { headers })).text).toBe('beta=on')
    expect((await world.fetch(FLAGS_URL)).status).toBe(401)
  })
})

it.each([
  [30, ''],
  [90, 'usage shows nothing 60 seconds after a use'],
])('the suite waits a minute for usage: one that lags by %i seconds gives "%s"', async (lag, complaint) => {
  let waited = 0
  const usage = async (_resource, { since }) =>
    waited < lag ? [] : [{ day: since, meter: 'calls', total: 1 }]
  const wait = (seconds) => {
    waited += seconds
  }
  const tests = backendContract(fakeBackend({ usage }), { env: {}, inventory: () => [], use() {}, wait })
  const outcome = tests.find(({ name }) => name.startsWith('usage')).run()
  expect(await outcome.then(() => '').catch(({ message }) => message)).toBe(complaint)
})

it.each([
  ['counts on every plan', () => 'calls', ''],
  ['counts only on the metered one', (plan) => plan === 'metered' && 'calls', ''],
  ['misspells the meter', () => 'cals', expect.stringContaining('meter must be one that a plan has')],
])('with a flat default plan, the suite judges a backend that %s', async (_, meterOn, complaint) => {
  const plans = { flat: { label: 'Flat', monthlyCents: 300 }, metered: fakeBackend().plans.small }
  const usage = async ({ plan }, { since }) =>
    meterOn(plan) ? [{ day: since, meter: meterOn(plan), total: 1 }] : []
  const tests = backendContract(fakeBackend({ plans, usage }), {
    env: {},
    inventory: () => [],
    use() {},
    wait() {},
  })
  const outcome = tests.find(({ name }) => name.startsWith('usage')).run()
  expect(await outcome.then(() => '').catch(({ message }) => message)).toEqual(complaint)
})

describe('the suite catches a backend that', () => {
  let readings = 99
  const making = (make) => (things) => ({
    async converge(resource) {
      make(things, resource)
      return { status: 'ready', memo: true }
    },
  })
  it.each([
    ['creates on every step', making((things, { id }) => things.push(id)), 'a second converge changed'],
    ['trusts its memo', making((things, { id, memo }) => memo || things.push(id)), 'a lost result changed'],
    ['never finishes', () => ({ converge: async () => ({ status: 'pending' }) }), 'did not finish'],
    ['leaves things behind', () => ({ destroy: async () => {} }), 'left something behind'],
    ['destroys too much', (things) => ({ destroy: async () => things.splice(0) }), "another resource's"],
    ['shares a password', () => ({ credentials: () => ({ config: { KEY: 'same' } }) }), 'the same config'],
    [
      'returns a number',
      () => ({ credentials: () => ({ config: { PORT: Math.random() } }) }),
      'not a string',
    ],
    [
      'resets its meter',
      () => ({ usage: async () => [{ day: '2026-01-01', meter: 'calls', total: readings-- }] }),
      'fell',
    ],
    [
      'forgets a guard',
      () => ({ routes: () => new Hono().get('/open', (c) => c.text('')) }),
      'GET /open answers without a guard',
    ],
  ])('%s', async (_name, flaw, complaint) => {
    const things = []
    const backend = fakeBackend({
      ...making((things, { id }) => things.includes(id) || things.push(id))(things),
      destroy: async ({ id }) => things.splice(0, Infinity, ...things.filter((thing) => thing !== id)),
      ...flaw(things),
    })
    const options = {
      env: {},
      wait() {},
      use() {},
      inventory: ({ id }) => things.filter((thing) => thing === id),
    }
    const complaints = []
    for (const { run } of backendContract(backend, options))
      await run().catch(({ message }) => complaints.push(message))
    expect(complaints.join()).toContain(complaint)
  })
})

describe('of a system that issues its own keys, the suite', () => {
  async function complaintsOf(flaw) {
    const backend = vendorBackend()
    Object.assign(backend, flaw(backend, { ...backend }))
    const inventory = ({ id }) =>
      backend.projects.filter((project) => project.id === id).flatMap(({ keys }) => keys)
    const complaints = []
    for (const { run } of backendContract(backend, { env: {}, wait() {}, inventory, works: backend.works }))
      await run().catch(({ message }) => complaints.push(message))
    return complaints.join()
  }
  const without = (backend, isIt) => {
    backend.projects = backend.projects.filter((project) => !isIt(project))
  }

  it('passes a sound backend', async () => expect(await complaintsOf(() => ({}))).toBe(''))

  it.each([
    [
      'creates without checking what exists',
      (backend) => ({
        async create({ id, name, plan }) {
          const key = crypto.randomUUID()
          backend.projects.push({ id, name, plan, keys: [key] })
          return { config: { KEY: key }, secrets: { key } }
        },
      }),
      'a second create changed',
    ],
    [
      'finds projects by name',
      (backend, { create }) => ({
        create: (resource) =>
          create({ ...resource, ...backend.projects.find(({ name }) => name === resource.name) }),
      }),
      'converge ended in gone',
    ],
    [
      'destroys by name',
      (backend) => ({ destroy: async ({ name }) => without(backend, (project) => project.name === name) }),
      "another resource's things",
    ],
    [
      'destroys by a key that it may never have stored',
      (backend) => ({
        destroy: async ({ secrets }) => without(backend, ({ keys }) => keys.includes(secrets.key)),
      }),
      'left something behind',
    ],
    [
      'ends the old key at once',
      (backend, { rotate }) => ({
        rotate(resource) {
          backend.find(resource.id).keys = []
          return rotate(resource)
        },
      }),
      'cut short ended the config in use',
    ],
    ['never ends a key', () => ({ converge: async () => ({ status: 'ready' }) }), 'outlived its overlap'],
    [
      'ignores a new plan',
      (_backend, { converge }) => ({
        converge: (resource) => converge({ ...resource, isPlanRequested: false }),
      }),
      'although large was asked for',
    ],
  ])('catches one that %s', async (_name, flaw, complaint) =>
    expect(await complaintsOf(flaw)).toContain(complaint),
  )
})
