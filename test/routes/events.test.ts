import { CloudEvent, HTTP } from 'cloudevents'
import { describe, expect, it, vi } from 'vitest'
import { rows } from '../support/database.ts'
import { fakeBackend, pauseAt } from '../support/fake-backend.ts'
import { eventRequest, flyRequest, machineEvent, order } from '../support/fly.ts'
import { settings } from '../support/settings.ts'
import { createWorld, DAY } from '../support/world.ts'

const cloudEvent = (fields) =>
  new CloudEvent({
    id: crypto.randomUUID(),
    source: 'fly.io',
    type: 'io.fly.machine.failed',
    data: { machine_id: 'm1', status: 'failed' },
    ...fields,
  })

async function worldWithMachine() {
  const converge = vi.fn(async () => ({ status: 'ready', machineIds: ['m1'] }))
  const backend = fakeBackend({ converge, onEvent: vi.fn() })
  const world = await createWorld({ backend })
  const { id } = await world.createReady()
  return { world, backend, converge, id }
}

describe.each(['binary', 'structured'])('in %s mode', (mode) => {
  it('an event is stored once, reaches the backend once, and prompts one reconcile', async () => {
    const { world, backend, converge, id } = await worldWithMachine()
    const request = eventRequest(HTTP[mode](cloudEvent({ id: 'ev1' })))
    for (let times = 0; times < 2; times++) {
      expect((await world.fetch(...request)).status).toBe(200)
      await world.drain()
    }
    expect(await rows('SELECT resource_id, type FROM events')).toEqual([
      { resource_id: id, type: 'io.fly.machine.failed' },
    ])
    expect(backend.onEvent.mock.calls.map(([event]) => event)).toEqual([
      {
        source: 'fly.io',
        id: 'ev1',
        type: 'io.fly.machine.failed',
        machineId: 'm1',
        data: { machine_id: 'm1', status: 'failed' },
      },
    ])
    expect(converge).toHaveBeenCalledTimes(2)
    expect(world.announced(id)).toEqual(['resource.created ready'])
  })

  it('an unknown type or Machine gets 200, under either secret and header', async () => {
    const { world, converge } = await worldWithMachine()
    for (const request of [
      eventRequest(
        HTTP[mode](cloudEvent({ type: 'io.fly.org.renamed', data: { name: 'x' } })),
        settings.FLY_SHARED_SECRET,
      ),
      eventRequest(HTTP[mode](cloudEvent({ data: { machine_id: 'stranger' } })), undefined, 'X-Signature'),
    ]) {
      expect((await world.fetch(...request)).status).toBe(200)
    }
    await world.drain()
    expect(await rows('SELECT resource_id FROM events')).toEqual([
      { resource_id: null },
      { resource_id: null },
    ])
    expect(converge).toHaveBeenCalledTimes(1)
  })

  it('an unsigned or wrongly signed event is 401', async () => {
    const world = await createWorld()
    const message = HTTP[mode](cloudEvent())
    expect((await world.fetch(...eventRequest(message, 'wrong'))).status).toBe(401)
    expect((await world.fetch('/extensions/events', { method: 'POST', ...message })).status).toBe(401)
    expect(await rows('SELECT * FROM events')).toEqual([])
  })
})

it.each(['', 'plain text'])('takes a binary event whose data is %j', async (body) => {
  const world = await createWorld()
  const headers = { ...HTTP.binary(cloudEvent()).headers, 'content-type': 'text/plain' }
  expect((await world.fetch(...eventRequest({ headers, body }))).status).toBe(200)
})

it('names a missing attribute', async () => {
  const world = await createWorld()
  const reply = await world.fetch(
    ...eventRequest({ headers: { 'ce-id': '1', 'ce-specversion': '1.0' }, body: '{}' }),
  )
  expect(reply.body).toEqual({ error: 'source is required; type is required.', status: 400 })
})

it('a captured request cannot be passed off as an event', async () => {
  const world = await createWorld()
  const [, init] = flyRequest('POST', '/extensions', order())
  const headers = { ...HTTP.binary(cloudEvent()).headers, ...init.headers }
  expect((await world.fetch('/extensions/events', { ...init, headers })).status).toBe(401)
})

it('an event that arrives during a reconcile prompts another', async () => {
  const { world, backend, converge } = await worldWithMachine()
  const pause = pauseAt(backend, 'converge')
  await world.fetch(...machineEvent('m1'))
  const reconciling = world.drain()
  await pause.reached
  await world.fetch(...machineEvent('m1'))
  await world.drain()
  pause.resume()
  await reconciling
  expect(converge).toHaveBeenCalledTimes(3)
})

it('a backend that throws on an event does not fail the request, and events are kept for 14 days', async () => {
  const world = await createWorld({ backend: fakeBackend({ onEvent: () => JSON.parse('{') }) })
  expect((await world.fetch(...machineEvent('m1'))).status).toBe(200)
  await world.run(13 * DAY)
  expect(await rows('SELECT * FROM events')).toHaveLength(1)
  await world.run(2 * DAY)
  expect(await rows('SELECT * FROM events')).toEqual([])
})

it("an event that comes before its Machine's id is stored is shown, and prompts a reconcile", async () => {
  const world = await createWorld()
  let steps = 0
  world.backend.converge = async () => {
    if (steps++ === 0) await world.fetch(...machineEvent('early'))
    return { status: 'ready', machineIds: ['early'] }
  }
  await world.createReady({ id: 'e' })
  expect([steps, (await world.admin('GET', '/resources/e')).body.events]).toMatchObject([
    2,
    [{ machine_id: 'early' }],
  ])
})
