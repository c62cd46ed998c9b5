// Time, and Cloudflare's outages.
import { DAY, HOUR, MINUTE, SECOND, startOfDay, startOfNextMonth } from '../time.ts'

/** On each side of the moments at which a day stops taking usage, stops taking corrections, and closes. */
const AROUND_MIDNIGHT = [-1, 0, 10, 29, 31, 54, 56, 59, 60].map((minutes) => minutes * MINUTE)

/** No wait passes over the end of a month, so that something happens there in every history. */
export async function waitUntil({ host }, time) {
  const lastMinute = startOfNextMonth(host.now + MINUTE) - MINUTE
  await host.runUntil(Math.min(time, lastMinute))
  return true
}

const waiting = (min, max) => (world) => waitUntil(world, Date.now() + world.random.integer(min, max))

const queueFault = (fault) => (world) => {
  world.host.queueFault.set(fault, world.someDuration())
  return true
}

export const platformOperations = {
  'seconds pass': { weight: 4, run: waiting(SECOND, MINUTE) },
  'minutes pass': { weight: 8, run: waiting(MINUTE, 40 * MINUTE) },
  'hours pass': { weight: 6, run: waiting(HOUR, 8 * HOUR) },
  'days pass': { weight: 13, run: waiting(DAY, 4 * DAY) },
  'midnight comes': {
    weight: 9,
    run(world) {
      const today = startOfDay(Date.now())
      const times = [today, today + DAY].flatMap((midnight) => AROUND_MIDNIGHT.map((time) => midnight + time))
      return waitUntil(world, world.random.pick(times.filter((time) => time > Date.now()).slice(0, 6)))
    },
  },
  'the queue goes down': { weight: 0.7, run: queueFault('down') },
  'the queue loses messages': { weight: 1, run: queueFault('loses') },
  'the queue doubles messages': { weight: 1, run: queueFault('doubles') },
  'the sweep goes down': {
    weight: 0.7,
    run(world) {
      world.host.sweepOutage.set(true, world.someDuration())
      return true
    },
  },
}
