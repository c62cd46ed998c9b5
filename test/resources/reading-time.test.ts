import { expect, it } from 'vitest'
import { DAY, HOUR, MINUTE } from '../../src/lib/time.ts'
import { nextReadingAt } from '../../src/resources/reconciler/reading-time.ts'

const START = Date.parse('2095-04-01')
const ids = Array.from({ length: 1200 }, (_, index) => `ext-${index}`)

function readingsOf(id, index, interval) {
  const times = [START + index * 71_993]
  while (times.at(-1) < START + 4 * DAY) times.push(nextReadingAt(id, times.at(-1), interval))
  return times
}

it.each([10 * MINUTE, 40 * MINUTE, HOUR, 7 * HOUR, DAY])(
  'with an interval of %i ms, each day is read in time, and no gap is longer',
  (interval) => {
    for (const [index, id] of ids.slice(0, 200).entries()) {
      const times = readingsOf(id, index, interval)
      const gaps = times.slice(1).map((time, index) => time - times[index])
      expect([Math.min(...gaps) > 0, Math.max(...gaps) <= interval]).toEqual([true, true])
      for (const midnight of [2, 3].map((days) => START + days * DAY))
        expect(times.some((time) => time >= midnight && time <= midnight + 25 * MINUTE)).toBe(true)
    }
  },
)

it('no minute has more than four times the mean of an hourly fleet', () => {
  const times = ids.flatMap((id, index) => readingsOf(id, index, HOUR))
  const ofOneDay = times.filter((time) => time >= START + 2 * DAY && time < START + 3 * DAY)
  const byMinute = Map.groupBy(ofOneDay, (time) => Math.floor(time / MINUTE))
  expect(Math.max(...[...byMinute.values()].map(({ length }) => length))).toBeLessThan((4 * ids.length) / 60)
  expect(ofOneDay.length).toBeLessThanOrEqual(25 * ids.length)
})
