// Refusals and races around money that ordinary use seldom reaches.
import { describe, expect, it } from 'vitest'
import { asOperator } from '../support/browser.ts'
import { pauseNextReply, rows } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR } from '../support/world.ts'

const heldOf = async (world) => (await world.admin('GET', '/held-usage')).body.items

/** Adds the resource `stuck`, which never becomes ready. */
async function addStuckResource(world) {
  const { converge } = world.backend
  world.backend.converge = async (resource) =>
    resource.id === 'stuck' ? { status: 'pending' } : converge(resource)
  await world.createReady({ id: 'stuck' })
}

describe('a pushed event', () => {
  const event = (fields) => ({ id: 'evt', resource_id: 'e', meter: 'm', quantity: 5, ...fields })
  const reasonFor = async (world, fields) => (await world.push([event(fields)])).body.refused[0]?.reason

  it('counts only while its resource existed', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    world.jump(DAY)
    await world.fly('DELETE', '/extensions/e')
    world.jump(DAY)
    expect(await reasonFor(world, { time: '2095-03-31T23:00:00Z' })).toBe(
      'time is before the resource was created',
    )
    expect(await reasonFor(world, { time: '2095-04-02T01:00:00Z' })).toBe(
      'time is after the resource was deleted',
    )
    expect(await reasonFor(world, { time: '2095-04-01T23:00:00Z' })).toBeUndefined()
    expect(await world.cents()).toBe(5)
  })

  it('is refused for a resource that was never ready, an orphan and a gauge', async () => {
    const gauged = { ...metered(0), meters: { disk: metered(0, {}, { kind: 'gauge' }).meters.m } }
    const world = await createMeteredWorld({ paid: metered(0), gauged })
    await addStuckResource(world)
    expect(await reasonFor(world, { resource_id: 'stuck' })).toBe('the resource has never been ready')
    expect(await reasonFor(world, { meter: 'disk' })).toContain('a gauge is a level')
    await rows("UPDATE resources SET disowned_at = 1 WHERE id = 'e'")
    expect(await reasonFor(world)).toContain('Fly.io does not know the resource')
    expect(await world.cents()).toBe(0)
  })

  it('may have a Date as its time, and comes in a list of at most 1,000, when the Worker itself records it', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    const record = (events) => world.provider.recordUsage(events, world.env, world.context)
    world.jump(DAY + HOUR / 4)
    await record([event({ time: new Date('2095-04-01T12:00:00Z') })])
    expect(await world.cents('to=2095-04-01')).toBe(5)
    await expect(record(Array(1001).fill(event()))).rejects.toThrow('a list of at most 1000')
  })
})

it.each([
  ['no list', {}, 'usage must return a list'],
  ['a lifetime for a gauge', [{ meter: 'm', lifetime: 5 }], 'a gauge takes a day and a total'],
])('a usage that returns %s bills nothing, and the operator sees why', async (_name, readings, reason) => {
  const world = await createMeteredWorld({ paid: metered(0, {}, { kind: 'gauge' }) })
  world.backend.readings = readings
  await world.refresh('e')
  expect((await world.admin('GET', '/resources/e')).body.errors[0].error).toContain(reason)
  expect(await world.cents()).toBe(0)
})

describe('a correction', () => {
  it('is refused for an unknown resource, one that was never ready, and a day that is too old', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await addStuckResource(world)
    const body = { id: 'c', day: '2095-04-01', meter: 'm', total: 1, reason: 'Wrong' }
    const correct = (id) => world.admin('POST', `/resources/${id}/usage-corrections`, body)
    expect((await correct('unknown')).status).toBe(404)
    expect((await correct('stuck')).body.error).toContain('never been ready')
    expect((await world.correct('2090-01-01', 1)).body.error).toMatch(/^day must be 2093-\d\d-\d\d or later/)
  })

  it('of a day with a held lifetime value goes on from that value, and bills none of the spike', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    const read = (lifetime) => {
      world.backend.readings = [{ meter: 'm', lifetime }]
      return world.refresh('e')
    }
    await read(50)
    await read(100_000_000)
    await world.correct(1, 60)
    await read(100_000_007)
    expect([await world.cents(), await heldOf(world)]).toEqual([67, []])
  })
})

describe('two requests at once', () => {
  /** Runs `second` whole, after `first` has read what it needs and before it writes. */
  async function race(world, first, second, tripsBeforeRead) {
    const { around } = world.db
    let trips = 0
    const reached = Promise.withResolvers()
    world.db.around = (run) => {
      if (++trips <= tripsBeforeRead) return run()
      world.db.around = around
      const pause = pauseNextReply(world.db)
      pause.reached.then(() => reached.resolve(pause))
      return world.db.around(run)
    }
    const slow = first()
    const { resume } = await reached.promise
    const fast = await second()
    resume()
    return [await slow, fast]
  }

  it('bill held usage once', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.read(50)
    await world.read(200_000)
    const [{ id }] = await heldOf(world)
    const accept = () => world.admin('POST', `/held-usage/${id}/accept`)
    const [slow, fast] = await race(world, accept, accept, 3)
    expect([slow.status, fast.status, await world.cents()]).toEqual([409, 200, 200_000])
  })

  it('take a credit back once', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.credit(500)
    const takeBack = () => world.admin('DELETE', '/organizations/acme/credits/ticket-1')
    const replies = await race(world, takeBack, takeBack, 1)
    expect(replies.map(({ body }) => body.cents_taken_back)).toEqual([0, 500])
  })
})

it('a queue message that comes early or twice bills no held usage before its time', async () => {
  const world = await createMeteredWorld({ paid: metered(0) })
  await world.read(200_000)
  world.jump(3 * DAY + HOUR)
  await world.sweep()
  await world.settle()
  const messages = world.messages.splice(0)
  world.jump(-DAY)
  await world.consume(messages)
  expect(await world.cents()).toBe(0)
  world.jump(DAY)
  await world.consume([...messages, ...messages])
  await world.consume(messages)
  expect(await world.cents()).toBe(200_000)
})

it("the operator's price list has each plan's present and dated terms", async () => {
  const next = { from: '2095-06-01', monthlyCents: 700 }
  const world = await createMeteredWorld({ paid: metered(0, { monthlyCents: 500, next }) })
  expect((await world.admin('GET', '/plans')).body).toMatchObject({ paid: { monthlyCents: 500, next } })
})

it('the console withdraws a mistyped price', async () => {
  const world = await createMeteredWorld({ paid: metered(0, { monthlyCents: 30_000 }) })
  world.jump(HOUR)
  world.backend.plans.paid.monthlyCents = 3000
  world.provider = world.otherIsolate()
  await (await asOperator(world)).post('/admin/console/withdraw-price', { plan: 'paid' })
  expect(await world.april()).toBe(3000)
})
