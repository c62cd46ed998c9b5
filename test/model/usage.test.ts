// Random months of late, repeated, wrong and corrected readings, against the same month read rightly and on time.
import { env } from 'cloudflare:workers'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR } from '../support/world.ts'

const START = Date.parse('2095-04-27')
const DAYS = 6
const dayAt = (index) => new Date(START + index * DAY).toISOString().slice(0, 10)

const pricing = fc.oneof(
  fc.record({
    price: fc.record({
      cents: fc.integer({ min: 1, max: 9 }),
      per: fc.integer({ min: 1, max: 7 }),
      roundUp: fc.boolean(),
    }),
  }),
  fc.constant({
    price: undefined,
    tiers: [
      { upTo: 150, cents: 7, per: 2 },
      { cents: 1, per: 3 },
    ],
  }),
)
const plan = fc.record({
  included: fc.nat(600),
  terms: fc.record({
    monthlyCents: fc.constant(3000),
    prorateIncluded: fc.boolean(),
    scope: fc.constantFrom('resource', 'organization'),
  }),
  pricing,
})
const day = fc.record({
  plan: fc.constantFrom('p', 'p', 'q'),
  total: fc.nat(200),
  /** How much of the total is read on the day itself. The rest comes `lateBy` days after. */
  onTime: fc.constantFrom(0, 0.5, 1, 1),
  lateBy: fc.integer({ min: 1, max: 4 }),
  wrong: fc.option(fc.record({ by: fc.constantFrom(-50, 300, 1e7), correctedAfter: fc.nat(4) }), { freq: 2 }),
})
const months = fc.record({
  kind: fc.constantFrom('counter', 'counter', 'gauge'),
  plans: fc.record({ p: plan, q: plan }),
  days: fc.array(day, { minLength: DAYS, maxLength: DAYS }),
  isSweeping: fc.boolean(),
})

/** Returns what the customer has paid in the end, less any credit that is left. */
async function play({ kind, plans, days, isSweeping }, isFaulty, rewriteSql = (text) => text) {
  const declared = Object.entries(plans).map(([id, { included, terms, pricing }]) => [
    id,
    metered(included, terms, { kind, ...pricing }),
  ])
  const world = await createMeteredWorld(Object.fromEntries(declared), { now: dayAt(0) })
  world.db.rewrite = rewriteSql
  const reported = new Map()
  const closedItems = []
  const bill = () => world.bill(`from=${dayAt(0)}`)

  for (let today = 0; today < DAYS + 6; today++) {
    world.jump(dayAt(today))
    if (days[today]) await world.change(days[today].plan)
    world.jump(12 * HOUR)
    if (isSweeping) await world.sweep()

    const corrections = []
    for (const [index, { total, onTime, lateBy, wrong }] of days.slice(0, today + 1).entries()) {
      const isWhole = !isFaulty || today >= index + lateBy
      reported.set(
        dayAt(index),
        isFaulty && wrong ? Math.max(total + wrong.by, 0) : Math.floor(total * (isWhole ? 1 : onTime)),
      )
      if (isFaulty && wrong && today === index + wrong.correctedAfter)
        corrections.push([dayAt(index), total, { id: `c${index}` }])
    }
    // Every day is reported again at every reading, also one that has been corrected.
    world.backend.readings = [...reported].map(([day, total]) => ({ day, meter: 'm', total }))
    await world.refresh('e')
    for (const correction of corrections) expect((await world.correct(...correction)).status).toBe(200)
    if (!isFaulty) continue

    const { items } = await bill()
    const closed = items.filter((item) => item.closed)
    expect(closed.slice(0, closedItems.length), 'no closed day has changed').toEqual(closedItems)
    closedItems.push(...closed.slice(closedItems.length))
    for (const ofDay of Map.groupBy(items, ({ date }) => date).values()) {
      expect(
        ofDay.reduce((sum, { costs }) => sum + costs, 0),
        'no day is below zero',
      ).toBeGreaterThanOrEqual(0)
    }
  }
  const { totalCosts, creditRemaining = 0, items } = await bill()
  const ofMay = await world.bill('from=2095-05-01')
  expect(ofMay.items, 'a bill is the same from whichever day it starts').toEqual(
    items.filter(({ date }) => date >= '2095-05'),
  )
  return totalCosts - creditRemaining
}

const property = (rewriteSql) =>
  fc.asyncProperty(months, async (month) => {
    const due = await play({ ...month, isSweeping: false }, false)
    expect(
      await play(month, true, rewriteSql),
      'the customer has paid what right and timely readings cost',
    ).toBe(due)
  })

const numRuns = Math.ceil(env.MODEL_RUNS / 8)

it(
  `wrong and late readings cost what right ones would in ${numRuns} random histories`,
  { timeout: 120_000 + numRuns * 4000 },
  () => fc.assert(property(), { numRuns, seed: Number(env.MODEL_SEED), endOnFailure: true }),
)

it('the model fails without the guard that a wrong reading is remembered', { timeout: 120_000 }, async () => {
  const forget = (text) => text.replace('total, wrong_total,', 'total, NULL AS wrong_total,')
  const { errorInstance } = await fc.check(property(forget), { numRuns: 20, seed: 1, endOnFailure: true })
  expect(errorInstance?.name).toBe('AssertionError')
})
