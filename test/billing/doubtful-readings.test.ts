// Readings that may be wrong. A unit costs a cent.
import { expect, it } from 'vitest'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { HOUR, MINUTE } from '../support/world.ts'

async function count(world, ...lifetimes) {
  for (const lifetime of lifetimes) {
    world.backend.readings = [{ meter: 'm', lifetime }]
    await world.refresh('e')
  }
}

it.each([
  [[40_000, 0, 40_010], 40_010],
  [[40_000, 0, 0, 0, 40_010], 40_010],
  [[40_000, 3, 7, 40_010], 40_010],
  [[40_000, 0, 39_990, 40_010], 40_010],
  [[1000, 999], 1000],
  [[1000, 990, 995, 1002], 1002],
  [[900, 200], 900],
  [[900, 200, 260], 1160],
  [[900, 200, 260, 1000], 1900],
  [[900, 0, 0, 30, 0, 10], 940],
  [[15, 0, 10, 45], 60],
])('a lifetime counter that reads %j is billed %i', async (lifetimes, cents) => {
  const world = await createMeteredWorld({ p: metered(0) })
  await count(world, ...lifetimes)
  expect(await world.cents()).toBe(cents)
})

it('the timeline shows the larger amount that was not billed', async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  await count(world, 900, 200, 950)
  expect((await world.timeline('e')).slice(-2)).toEqual([
    expect.stringMatching(/fell from 900 to 200.*If it has restarted, 200 more/),
    expect.stringMatching(/50 more are billed. Had it restarted, that would be 950$/),
  ])
})

it('usage from a step in which converge says gone is not used', async () => {
  const world = await createMeteredWorld({ p: metered(0) }, { deletionHold: { waitMinutes: 60 } })
  const { converge } = world.backend
  await count(world, 50_000)
  world.backend.converge = async () => ({ status: 'gone' })
  await count(world, 0, 20_000, 70_000)
  await world.read(999)
  world.backend.converge = converge
  await count(world, 50_010)
  expect(await world.cents()).toBe(50_010)
})

it('usage that was given up in an outage is read before a later destroy', async () => {
  const world = await createMeteredWorld({ p: metered(0) })
  const { usage, destroy } = world.backend
  await world.read(1000)
  const down = () => Promise.reject(new Error('down'))
  Object.assign(world.backend, { usage: down, destroy: down })
  await world.fly('DELETE', '/extensions/e')
  await world.run(3 * HOUR)
  expect((await world.status()).unbilled).toEqual(['e'])

  Object.assign(world.backend, {
    usage,
    destroy,
    readings: [{ day: '2095-04-01', meter: 'm', total: 10_000 }],
  })
  await world.run(30 * MINUTE)
  expect([await world.cents(), (await world.status()).unbilled, world.backend.held.size]).toEqual([
    10_000,
    undefined,
    0,
  ])
})
