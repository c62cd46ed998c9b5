// Usage as vendors have it: lifetime counters, and pushed events.
import { describe, expect, it } from 'vitest'
import { pauseAt } from '../support/fake-backend.ts'
import { createMeteredWorld, metered, USAGE_TOKEN } from '../support/metering.ts'
import { settings } from '../support/settings.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

describe('a lifetime counter', () => {
  const count = (world, lifetime) => {
    world.backend.readings = [{ meter: 'm', lifetime }]
    return world.refresh('e')
  }

  it('is billed by its differences, and a restart goes on the timeline', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    for (const value of [100, 100, 130]) await count(world, value)
    world.jump(DAY + 2 * HOUR)
    for (const value of [150, 20, 25]) await count(world, value)
    expect([await world.cents('to=2095-04-01'), await world.cents()]).toEqual([130, 175])
    expect((await world.timeline('e')).filter((line) => line.includes('restarted. Use'))).toHaveLength(1)
  })

  it('is not taken to have restarted when a step that lost its lease reports an old value', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    const { usage } = world.backend
    world.backend.usage = async () => [{ meter: 'm', lifetime: 100 }]
    const slow = pauseAt(world.backend, 'usage')
    await world.provider.refresh('e', world.env, world.context)
    const message = { body: { version: 1, kind: 'resource', resourceId: 'e' } }
    const first = world.consume([message])
    await slow.reached
    Object.assign(world.backend, { usage, readings: [{ meter: 'm', lifetime: 130 }] })
    world.jump(MINUTE)
    await world.consume([message])
    slow.resume()
    await first
    expect(await world.cents()).toBe(130)
  })

  it('whose spike was held goes on from its last good value', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    for (const value of [100, 1e9, 120]) await count(world, value)
    expect([await world.cents(), (await world.status()).held_usage]).toEqual([120, undefined])
  })

  const reject = async (world) => {
    const [{ id }] = (await world.admin('GET', '/held-usage')).body.items
    await world.admin('POST', `/held-usage/${id}/reject`)
  }
  const correctTo100 = (world) => world.correct(1, 100)

  describe.each([
    ['a spike that was rejected', 5e6, reject],
    ['a spike that was corrected while it was held', 5e6, correctTo100],
    ['a wrong value that was billed and corrected', 5000, correctTo100],
  ])('after %s', (_name, wrong, overrule) => {
    it.each([
      ['is mended', [100, 120], 120, 0],
      ['counts on from it', [wrong + 20], 120, 0],
      ['counts on, and is mended later', [wrong + 20, 130], 130, 0],
      ['restarts', [15, 20], 120, 1],
      ['is mended, and then restarts', [120, 20, 30], 150, 1],
    ])('bills only real use if it %s', async (_case, values, cents, restarts) => {
      const world = await createMeteredWorld({ paid: metered(0) })
      for (const value of [100, wrong]) await count(world, value)
      await overrule(world)
      for (const value of values) await count(world, value)
      expect(await world.cents()).toBe(cents)
      expect((await world.timeline('e')).filter((line) => line.includes('restarted. Use'))).toHaveLength(
        restarts,
      )
    })
  })

  it('that takes over from daily totals does not bill their past again', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.read(500)
    for (const value of [500, 510]) await count(world, value)
    expect(await world.cents()).toBe(510)
  })
})

describe('pushed events', () => {
  const event = (id, quantity, fields) => ({
    id,
    resource_id: 'e',
    meter: 'm',
    quantity,
    time: new Date().toISOString(),
    ...fields,
  })
  const setUp = (plans = { paid: metered(0) }) =>
    createMeteredWorld(plans, { members: { usage: undefined, routes: undefined } })

  it('count once each, in two round trips for a thousand', async () => {
    const world = await setUp()
    const events = Array.from({ length: 1000 }, (_, index) =>
      event(String(index).padEnd(128, '-'), 2, { note: 'x'.repeat(200) }),
    )
    world.db.trips = 0
    expect([(await world.push(events)).body, world.db.trips]).toEqual([
      { accepted: 1000, duplicates: 0, refused: [] },
      2,
    ])
    await world.run(34 * DAY)
    expect((await world.push([events[0], events[1]])).body).toEqual({
      accepted: 0,
      duplicates: 2,
      refused: [],
    })
    expect([
      await world.cents('to=2095-04-30'),
      await world.cents(),
      (await world.push([...events, events[0]])).status,
    ]).toEqual([2000, 0, 400])
  })

  it('count once when two requests have them at the same time', async () => {
    const world = await setUp()
    await Promise.all([
      world.push([event('a', 5), event('a', 5)]),
      world.push([event('a', 5), event('b', 1)]),
    ])
    expect(await world.cents()).toBe(6)
  })

  it('that are refused are named, with why, and the others count', async () => {
    const world = await setUp()
    world.jump(40 * DAY)
    const bad = [
      [event('old', 1, { time: Date.now() - 36 * DAY }), 'within the last 35 days'],
      [event('early', 1, { time: Date.now() + HOUR }), 'not be in the future'],
      [event('local', 1, { time: '2095-05-11 00:00' }), 'ISO 8601'],
      [event('half', 0.5), 'whole number'],
      [event('huge', Number.MAX_SAFE_INTEGER), '2^48'],
      [event('stray', 1, { meter: 'x' }), 'one that a plan has'],
      [event('nobody', 1, { resource_id: 'x' }), 'no such resource'],
      [null, 'id must be'],
    ]
    const { body } = await world.push([
      ...bad.map(([sent]) => sent),
      event('good', '7', { time: Date.now() / 1000 }),
    ])
    expect(body.refused).toEqual(
      bad.map(([sent, words], index) => ({ index, id: sent?.id, reason: expect.stringContaining(words) })),
    )
    expect([body.accepted, await world.cents()]).toEqual([1, 7])
  })

  it('have the plan of their own moment, however late they come', async () => {
    const world = await setUp({ dear: metered(0, {}, { price: { cents: 10, per: 1 } }), cheap: metered(0) })
    const [before, after] = [event('a', 1), event('b', 1, { time: Date.now() + 2 * HOUR })]
    world.jump(HOUR)
    await world.change('cheap')
    world.jump(3 * DAY)
    await world.provider.recordUsage([before, after], world.env, world.context)
    expect([await world.cents('to=2095-04-02'), await world.cents()]).toEqual([0, 11])
  })

  it('are held when they spike, and lead to notices', async () => {
    const world = await setUp({ paid: metered(100) })
    await world.push([event('a', 90)])
    await world.push([event('b', 1e8), event('c', 1e8)])
    await world.run(2 * MINUTE, MINUTE)
    expect([world.notices.map(({ kind }) => kind), await world.cents()]).toEqual([['allowance-near'], 0])
    const [held] = (await world.admin('GET', '/held-usage')).body.items
    await world.admin('POST', `/held-usage/${held.id}/accept`)
    expect(await world.cents()).toBe(2e8 - 10)
  })

  it('add to what is read of the same meter', async () => {
    const world = await createMeteredWorld({ paid: metered(0) })
    await world.push([event('a', 5)])
    for (const total of [10, 12]) await world.read(total)
    expect(await world.cents()).toBe(17)
  })

  it('need their own token, which opens nothing else', async () => {
    const world = await setUp()
    world.env.BACKEND_TOKEN = 'backend-token-0123456789'
    const headers = { Authorization: `Bearer ${USAGE_TOKEN}` }
    const replies = [
      await world.push([], world.env.BACKEND_TOKEN),
      await world.push([], settings.ADMIN_TOKEN),
      await world.fetch('/backend/resources/e/refresh', { method: 'POST', headers }),
    ]
    expect(replies.map(({ status }) => status)).toEqual([401, 401, 401])
  })
})
