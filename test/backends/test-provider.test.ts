import { env } from 'cloudflare:workers'
import { afterEach, expect, it } from 'vitest'
import { OperatorFault, Refusal } from '../../src/public.ts'
import { createTestProvider } from '../../src/testing/index.ts'
import { rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld } from '../support/world.ts'

const start = (backend = fakeBackend(), options = {}) =>
  createTestProvider({ backend, env, now: '2095-01-01T00:00:00Z', ...options })

afterEach(() => env.DB.exec('DROP TABLE IF EXISTS vendors_own'))

it('bills the usage of each day that the clock passes, and keeps the notices that went out', async () => {
  const backend = fakeBackend({ usageIntervalSeconds: 3600 })
  using provider = await start(backend)
  await provider.provision({ plan: 'small' })
  await provider.advance({ days: 9 })
  backend.readings = [{ day: '2095-01-10', meter: 'calls', total: 300 }]
  await provider.advance({ days: 22 })

  expect(new Date().toISOString()).toBe('2095-02-01T00:00:00.000Z')
  // $10 for the plan, and 200 calls past the allowance at 5¢ for ten.
  expect((await provider.bill()).totalCosts).toBe(1100)
  await expect(provider.bill({ organization_id: 'another' })).rejects.toThrow('no such organization')
  expect(provider.notices.map(({ kind }) => kind)).toEqual(['allowance-reached'])
})

it("makes each of Fly's calls, and keeps the webhooks that went out", async () => {
  const events = []
  const backend = fakeBackend({ onEvent: (event) => events.push(event.type) })
  using provider = await start(backend)
  const { id } = await provider.provision({ name: 'first' })
  expect(await provider.update(id, { plan: 'large' })).toMatchObject({ name: 'first', plan: 'large' })
  await provider.sendEvent('io.fly.machine.started', { machine_id: 'm1' })
  expect(events).toEqual(['io.fly.machine.started'])
  expect(await provider.admin('GET', `/resources/${id}`)).toMatchObject({ plan: 'large' })
  await provider.delete(id)

  expect(backend.held.size).toBe(0)
  await expect(provider.get(id)).rejects.toThrow('(HTTP 404)')
  expect(provider.webhooks.map(({ action }) => action)).toEqual([
    'resource.created',
    'resource.updated',
    'resource.deleted',
  ])
})

it('moves the clock for a backend that is slow, so the test need not wait', async () => {
  const readyAt = Date.parse('2095-01-01T00:04:00Z')
  const converge = async () => (Date.now() < readyAt ? { status: 'pending' } : { status: 'ready' })
  using provider = await start(fakeBackend({ converge }))
  expect(await provider.provision()).toMatchObject({ status: 'ready' })
})

it("hears of a change in the vendor's console, and takes pushed usage", async () => {
  const backend = vendorBackend()
  using provider = await start(backend)
  const { id } = await provider.provision()
  await provider.recordUsage([{ id: 'e1', resource_id: id, meter: 'calls', quantity: 7 }])
  backend.find(id).plan = 'large'
  await provider.refresh(id)
  expect(await provider.get(id)).toMatchObject({ plan: 'large', usage: { calls: { used: 7 } } })
})

it.each([
  ['a converge that throws', { converge: () => Promise.reject(new Error('no such vhost')) }, 'no such vhost'],
  ['an operator fault', { converge: () => Promise.reject(new OperatorFault('wrong key')) }, 'wrong key'],
  ['a failure', { converge: async () => ({ status: 'error', message: 'No room.' }) }, 'No room.'],
  ['a refusal', { validate: () => 'Pick a region.' }, 'Pick a region. (HTTP 4'],
])('names the cause of %s', async (_name, flaw, cause) => {
  using provider = await start(fakeBackend(flaw))
  await expect(provider.provision()).rejects.toThrow(cause)
})

it("gives the backend's own error as the cause of a 5xx, which Fly is never told", async () => {
  using provider = await start(vendorBackend({ create: () => Promise.reject(new Error('no such team')) }))
  await expect(provider.provision()).rejects.toMatchObject({ cause: { message: 'no such team' } })
})

it("its calls skip the vendor's formats, and its webhooks do not", async () => {
  const fly = {
    request: () => ({}),
    extension: () => ({ reshaped: true }),
    bill: () => new Response('reshaped'),
  }
  using provider = await start(fakeBackend(), { fly })
  expect(await provider.provision({ plan: 'large' })).toMatchObject({ plan: 'large' })
  expect(await provider.bill()).toMatchObject({ currency: 'USD' })
  expect(provider.webhooks).toMatchObject([{ resource: { reshaped: true } }])
  expect((await provider.fetch('/nowhere')).status).toBe(404)
})

it('passes on the refusal of a deletion', async () => {
  const validateDeletion = () => Promise.reject(new Refusal('Empty it first.'))
  using provider = await start(fakeBackend({ validateDeletion }))
  await expect(provider.delete((await provider.provision()).id)).rejects.toThrow('Empty it first.')
})

it('ends a short month on its last day, refuses a wrong duration, and gives the real clock back', async () => {
  const realYear = new Date().getUTCFullYear()
  const provider = await start(fakeBackend(), { now: '2095-01-31T08:00:00Z' })
  await provider.advance({ months: 1 })
  expect(new Date().toISOString()).toBe('2095-02-28T08:00:00.000Z')
  for (const wrong of [{ days: -1 }, { month: 1 }, { hours: 0.5 }, 1000])
    await expect(provider.advance(wrong)).rejects.toThrow('such as { days: 3 }')
  provider.stop()
  expect(new Date().getUTCFullYear() - realYear).toBeLessThan(2)
})

it("starts each time on empty tables, and leaves the vendor's own tables alone", async () => {
  await env.DB.exec("CREATE TABLE vendors_own AS SELECT 'kept' AS text")
  {
    using provider = await start()
    await provider.provision()
  }
  using _provider = await start()
  expect(await rows('SELECT id FROM resources')).toEqual([])
  expect(await rows('SELECT text FROM vendors_own')).toEqual([{ text: 'kept' }])
})

it("a running clock stays with a real server's, also while a change is pending", async () => {
  const realNow = Date.now.bind(Date)
  const skews = []
  const converge = () => {
    skews.push(Math.abs(Date.now() - realNow()))
    return skews.length < 3 ? { status: 'pending', lookAgainInSeconds: 1 } : { status: 'ready' }
  }
  const plans = { basic: { monthlyCents: 100, label: 'Basic' } }
  const signing = { plans, credentials: () => ({ config: { KEY: 'k' } }), converge, destroy() {} }
  using provider = await createTestProvider({ backend: signing, env, now: 'running' })
  await provider.provision()
  expect(skews.map((skew) => skew < 500)).toEqual([true, true, true])
  await provider.advance({ days: 1 })
  expect(Math.round((Date.now() - realNow()) / 3_600_000)).toBe(24)
})

it('will not empty a database whose resources it did not make', async () => {
  await (await createWorld()).createReady()
  await env.DB.exec('DROP TABLE IF EXISTS made_by_tests')
  await expect(start()).rejects.toThrow('was not emptied')
  expect(await rows('SELECT id FROM resources')).toHaveLength(1)
})

it('says what is wrong with its options', async () => {
  await expect(start(fakeBackend(), { env: {} })).rejects.toThrow('env.DB is missing')
  await expect(start(fakeBackend(), { now: 'soon' })).rejects.toThrow('now is not a time: soon')
})
