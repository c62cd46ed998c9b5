// The reply to Fly's POST binds the Flycast address to the app, so the app must be there by then.
import { expect, it } from 'vitest'
import { order } from '../../support/fly.ts'
import { createMachinesWorld, PLACE } from '../../support/machines-world.ts'
import { MINUTE, SECOND } from '../../support/world.ts'

const post = (world) => world.fly('POST', '/extensions', order({ id: 'e', ...PLACE }))

it('is answered once the new app has stopped giving 404 and 401', async () => {
  const world = await createMachinesWorld()
  world.platform.faults.newAppRefusals = 2
  expect((await post(world)).status).toBe(200)
  expect(world.calls.map(({ method, query, status }) => `${method}${query} ${status}`)).toEqual([
    'POST?wait=true 201',
    'GET 404',
    'GET 401',
    'GET 200',
  ])
  await world.run(MINUTE)
  expect([(await world.get('e')).status, world.errors()]).toEqual(['ready', []])
})

it('fails when Fly is down, and may come again', async () => {
  const world = await createMachinesWorld()
  world.platform.faults.outage = '503'
  expect((await post(world)).status).toBe(503)
  world.platform.faults = {}
  const { body } = await post(world)
  await world.run(2 * MINUTE)
  expect(world.platform.apps).toMatchObject([{ name: body.fly_app_name }])
  expect(world.announced('e')).toEqual(['resource.created ready'])
})

it('fails in time when Fly is slow, and an app that lands later is removed', async () => {
  const world = await createMachinesWorld()
  const [called, hang] = [Promise.withResolvers(), Promise.withResolvers()]
  world.aroundCall = (send) => {
    called.resolve()
    return hang.promise.then(send)
  }
  expect((await world.outOfTime(() => post(world), called.promise)).status).toBe(503)
  hang.resolve()
  await world.settle()
  expect(world.inventory()).toEqual(['app'])
  await world.run(5 * MINUTE)
  expect([(await world.get('e')).status, world.inventory(), world.announced('e')]).toEqual([404, [], []])
})

it('fails when the app stays out of sight, and the app is removed once it shows', async () => {
  const world = await createMachinesWorld()
  world.skipPauses()
  world.platform.faults.newAppRefusals = 5
  expect((await post(world)).status).toBe(503)
  await world.run(5 * MINUTE)
  expect([world.inventory(), world.announced('e'), world.errors()]).toEqual([[], [], []])
})

it('a 401 is no fault of the token while the app is new, but is later', async () => {
  const world = await createMachinesWorld()
  await post(world)
  world.platform.apps[0].hiddenForCalls = 1
  await world.run(30 * SECOND)
  expect([(await world.get('e')).status, world.errors()]).toEqual(['ready', []])
  world.platform.apps[0].hiddenForCalls = 1
  await world.run(11 * MINUTE)
  expect(world.errors()).toMatchObject([{ reason: expect.stringContaining('FLY_API_TOKEN is unfit') }])
})

it('is not answered with an app that Fly has been asked to delete and still shows', async () => {
  const world = await createMachinesWorld()
  world.skipPauses()
  world.platform.faults.newAppRefusals = 5
  await post(world)
  // Fly accepts the deletion, and carries it out only later.
  const deletions = []
  world.aroundCall = (send) => {
    if (world.calls.at(-1).method !== 'DELETE') return send()
    deletions.push(send)
    return new Response(null, { status: 202 })
  }
  await world.run(15 * SECOND)
  expect(deletions).not.toEqual([])
  expect((await post(world)).status).toBe(503)

  await deletions[0]()
  world.platform.faults = {}
  world.aroundCall = (send) => send()
  await world.run(MINUTE)
  const { body } = await post(world)
  await world.run(20 * MINUTE)
  expect([world.platform.apps.map(({ name }) => name), (await world.get('e')).status]).toEqual([
    [body.fly_app_name],
    'ready',
  ])
})
