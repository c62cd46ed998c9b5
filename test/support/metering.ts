import { DAY, dayOf } from '../../src/lib/time.ts'
import { fakeBackend } from './fake-backend.ts'
import { createWorld } from './world.ts'

export const USAGE_TOKEN = 'usage-token-0123456789'

/** A plan with the one meter `m`, at a cent a unit unless `meter` says otherwise. */
export const metered = (included, plan = {}, meter = {}) => ({
  label: 'Plan',
  monthlyCents: 0,
  meters: { m: { label: 'Units', unit: 'units', included, price: { cents: 1, per: 1 }, ...meter } },
  ...plan,
})

/** A world from the start of April 2095 with the resource `e`, on the first of `plans`. */
export async function createMeteredWorld(plans, { now = '2095-04-01T00:00:00Z', members, ...options } = {}) {
  const [notices, alerts] = [[], []]
  const world = await createWorld({
    backend: fakeBackend({ plans, ...members }),
    now,
    env: { USAGE_TOKEN },
    notify: (notice) => notices.push(notice),
    alert: (alert) => alerts.push(alert),
    ...options,
  })
  await world.createReady({ id: 'e' })
  const dayIn = (day) => (typeof day === 'number' ? `2095-04-${String(day).padStart(2, '0')}` : day)
  const { bill } = world
  return Object.assign(world, {
    /** A bill that is asked for in a day's very first millisecond does not have that day yet. */
    bill(...args) {
      if (Date.now() % DAY === 0) world.jump(1)
      return bill(...args)
    },
    notices,
    alerts,
    /** Has the backend report a day's total, by default today's. A number is a day of April. */
    read(total, day = dayOf(Date.now())) {
      world.backend.readings = [{ day: dayIn(day), meter: 'm', total }]
      return world.refresh('e')
    },
    async change(plan) {
      await world.fly('PATCH', '/extensions/e', { plan })
      await world.drain()
    },
    correct: (day, total, fields) =>
      world.admin('POST', '/resources/e/usage-corrections', {
        id: 'c1',
        day: dayIn(day),
        meter: 'm',
        total,
        reason: 'A wrong meter',
        ...fields,
      }),
    push: (events, token = USAGE_TOKEN) =>
      world.fetch('/backend/usage', {
        method: 'POST',
        headers: { Authorization: `Bearer ${token}` },
        body: JSON.stringify({ events }),
      }),
    status: async () => (await world.admin('GET', '/status')).body,
    cents: async (query) => (await world.bill(query)).totalCosts,
    /** All of April's charges, once it has closed. */
    april() {
      world.jump('2095-05-01T02:00:00Z')
      return world.cents('to=2095-04-30')
    },
  })
}
