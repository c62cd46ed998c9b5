// How fast a fleet's usage is read and its days are closed, from the sweep through the real local queues to D1.
import assert from 'node:assert/strict'
import { DAY, dayOf, HOUR, MINUTE, SECOND, sleep, startOfDay } from '../../src/lib/time.ts'
import { withRig } from '../rig.ts'
import { heading, hit, median, rateOf, summary, times } from '../tools.ts'

/** More than two of the sweep's pages. Each resource has an organization of its own. */
const COUNT = 1200
const DAYS = 3
const LONGEST_WAIT = 10 * MINUTE

async function measureRates(rig) {
  const ask = async (path) => JSON.parse((await hit({ url: rig.origin + path })).text)
  const countOf = (rows) => rig.env.DB.prepare(`SELECT count(*) AS count FROM ${rows}`).first('count')

  /** Sweeps each minute, as the cron job does, until the whole fleet is among the `done` rows. */
  async function workOff(at, done) {
    await ask(`/clock?at=${at}`)
    assert((await countOf(done)) < COUNT)
    const start = performance.now()
    const elapsed = () => performance.now() - start
    for (let sweeps = 0; (await countOf(done)) < COUNT; await sleep(SECOND / 2)) {
      assert(elapsed() < LONGEST_WAIT)
      if (elapsed() < sweeps * MINUTE) continue
      await ask('/sweep')
      sweeps++
    }
    const ms = elapsed() / COUNT
    const { trips, receipts } = await ask('/counts')
    const writeMs = 1000 / (await rateOf([{ url: `${rig.origin}/write?count=${COUNT}` }], 1)) / COUNT
    return { ms, writeMs, trips: trips / COUNT, receipts: receipts / COUNT }
  }

  const order = (index) => rig.signed(rig.create({ organization_id: `org-${index}`, plan: 'starter' }))
  await rateOf(times(COUNT, order), 16)
  await workOff(Date.now(), 'resources WHERE acknowledged_at IS NOT NULL')

  const [readings, closings] = [[], []]
  const firstDay = startOfDay(Date.now()) + DAY
  for (let day = firstDay; day <= firstDay + DAYS * DAY; day += DAY) {
    readings.push(await workOff(day + 27 * MINUTE, `resources WHERE collected_at >= ${day}`))
    closings.push(await workOff(day + HOUR + MINUTE / 2, `accounts WHERE refreshed_at >= ${day + HOUR}`))
    assert.equal(await countOf(`ledgers WHERE closed_until = ${day}`), COUNT, `${dayOf(day)} is not closed`)
  }

  heading('Work: median (range)', 'Round trips', 'Receipts', 'ms', 'A bare write, ms', 'Ratio', 'In an hour')
  for (const [name, [_warmUp, ...rounds]] of Object.entries({
    'A reading': readings,
    'A closing': closings,
  })) {
    const of = (field) => rounds.map((round) => round[field])
    const counts = ['trips', 'receipts'].map((field) => median(of(field)).toFixed(1))
    const ratios = rounds.map(({ ms, writeMs }) => ms / writeMs)
    const cells = [
      ...counts,
      ...[of('ms'), of('writeMs'), ratios].map(summary),
      Math.round(HOUR / median(of('ms'))),
    ]
    console.log(`| ${name} | ${cells.join(' | ')} |`)
  }
}

export const fleet = () => withRig(measureRates, { main: 'bench/fleet/worker.ts', d1Delay: 0 })
