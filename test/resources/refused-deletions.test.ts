import { Hono } from 'hono'
import { describe, expect, it } from 'vitest'
import { Refusal } from '../../src/public.ts'
import { signedIn } from '../support/browser.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { flyRequest } from '../support/fly.ts'
import { createWorld, MINUTE, SECOND } from '../support/world.ts'

const PAGE = '/dashboard/resources/e'

async function setUp(members) {
  const world = await createWorld({ backend: fakeBackend(members) })
  const { config } = await world.createReady({ id: 'e', name: 'bucket' })
  return { world, config, admin: await signedIn(world) }
}

describe('validateDeletion', () => {
  it.each([
    ['returned', () => 'The bucket is not empty.'],
    ['thrown', () => Promise.reject(new Refusal('The bucket is not empty.'))],
  ])(
    'refuses Fly and the dashboard with a reason that is %s, but not the operator',
    async (_name, validateDeletion) => {
      const { world, admin } = await setUp({ validateDeletion })
      expect((await world.fly('DELETE', '/extensions/e')).body).toEqual({
        status: 409,
        error: 'The bucket is not empty.',
      })
      expect((await admin.post(`${PAGE}/delete`, { name: 'bucket' })).text).toContain(
        'The bucket is not empty.',
      )
      expect((await world.get('e')).status).toBe('ready')
      await world.admin('DELETE', '/resources/e')
      expect((await world.get('e')).status).toBe(404)
    },
  )

  it('lets a deletion through once it has no reason, but not a replay of the refused one', async () => {
    const { world } = await setUp({ validateDeletion: () => 'Not yet.' })
    const refused = flyRequest('DELETE', '/extensions/e')
    await world.fetch(...refused)
    world.backend.validateDeletion = () => undefined
    expect((await world.fetch(...refused)).status).toBe(401)
    expect((await world.fly('DELETE', '/extensions/e')).status).toBe(200)
  })

  it('that throws or is slow gives 503, deletes nothing, and is shown to the operator', async () => {
    const { world } = await setUp({ validateDeletion: () => Promise.reject(new Error('no route to host')) })
    const thrown = await world.fly('DELETE', '/extensions/e')
    await world.settle()
    expect((await world.admin('GET', '/status')).body.failing[0].error).toBe(
      'validateDeletion: no route to host',
    )

    const reached = Promise.withResolvers()
    world.backend.validateDeletion = () => new Promise(reached.resolve)
    const slow = await world.outOfTime(() => world.fly('DELETE', '/extensions/e'), reached.promise)
    expect([thrown.status, slow.status, (await world.get('e')).status]).toEqual([503, 503, 'ready'])
    expect(thrown.text).not.toContain('no route')
  })
})

it('deletion protection stops Fly and the dashboard until an admin turns it off', async () => {
  const { world, admin } = await setUp()
  await admin.post(`${PAGE}/protection`, { protected: 'on' })
  expect((await world.fly('DELETE', '/extensions/e')).status).toBe(409)
  expect((await admin.post(`${PAGE}/delete`, { name: 'bucket' })).text).toContain('protected from deletion')
  await admin.post(`${PAGE}/protection`, { protected: 'off' })
  expect((await world.fly('DELETE', '/extensions/e')).status).toBe(200)
  expect(await world.timeline('e')).toContain('Turned deletion protection on')
})

it('the operator overrides deletion protection', async () => {
  const { world, admin } = await setUp()
  await admin.post(`${PAGE}/protection`, { protected: 'on' })
  expect([(await world.admin('DELETE', '/resources/e')).status, (await world.get('e')).status]).toEqual([
    200, 404,
  ])
})

describe('no write outlives destroy', () => {
  async function setUpStore(beforeWrite) {
    const data = new Set()
    const write = async (c) => {
      await beforeWrite?.()
      data.add(c.var.resource.id)
      return c.body(null, 204)
    }
    const { world, config } = await setUp({
      credentials: async (_spec, { mintToken }) => ({ config: { TOKEN: await mintToken('TOKEN') } }),
      routes: (guard) => new Hono().put('/data', guard({ command: 'write', action: 'w' }), write),
      destroy: async ({ id }) => void data.delete(id),
      usage: undefined,
    })
    const elsewhere = world.otherIsolate()
    const put = () =>
      world.fetch('/service/e/data', { method: 'PUT', headers: { Authorization: config.TOKEN } }, elsewhere)
    return { world, data, put }
  }

  it('when another isolate has not heard of the deletion', async () => {
    const { world, data, put } = await setUpStore()
    await put()
    await world.fly('DELETE', '/extensions/e')
    await world.run(3 * SECOND)
    expect((await put()).status).toBe(204)
    await world.run(MINUTE)
    expect([...data]).toEqual([])
  })

  it('when a slow request ends after the clean-up', async () => {
    const [reached, resumed] = [Promise.withResolvers(), Promise.withResolvers()]
    const { world, data, put } = await setUpStore(() => reached.resolve() ?? resumed.promise)
    const putting = put()
    await reached.promise
    await world.fly('DELETE', '/extensions/e')
    await world.run(MINUTE)
    resumed.resolve()
    await putting
    expect([...data]).toEqual(['e'])
    await world.drain()
    expect([[...data], (await world.admin('GET', '/resources/e')).body.phase]).toEqual([[], 'deleted'])
  })
})

it('the backend is not asked about a resource that is unknown', async () => {
  const world = await createWorld({ backend: fakeBackend({ validateDeletion: () => 'It was asked.' }) })
  expect((await world.fly('DELETE', '/extensions/unknown')).status).toBe(404)
})
