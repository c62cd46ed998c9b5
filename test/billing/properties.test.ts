import fc from 'fast-check'
import { expect, it } from 'vitest'
import { chargesOfMonth } from './month.ts'

fc.configureGlobal({ seed: 20261221, numRuns: 500 })

const DAY = 86_400_000
const month = fc
  .integer({ min: 0, max: 60 })
  .map((index) => ({ start: Date.UTC(2024, index), end: Date.UTC(2024, index + 1) }))
const cents = fc.integer({ min: 0, max: 10 ** 9 })
const sum = (values) => values.reduce((total, value) => total + BigInt(value), 0n)
const fact = { resourceId: 'r', resourceName: 'r' }
const price = (plan, monthlyCents, calls) => ({
  plan,
  effectiveAt: 0,
  terms: { version: 3, label: plan, monthlyCents, overage: 'bill', meters: { calls } },
})

/** A history that runs through the whole month, with a change of plan at each cut. */
const history = fc
  .tuple(month, fc.array(fc.tuple(fc.nat(28 * DAY), cents), { maxLength: 12 }), cents)
  .map(([month, changes, first]) => {
    const starts = [[-5 * DAY, first], ...changes.sort(([a], [b]) => a - b)]
    const periods = starts.map(([offset], generation) => ({
      ...fact,
      generation,
      plan: `p${generation}`,
      startedAt: month.start + offset,
      endedAt: month.start + (starts[generation + 1]?.[0] ?? 40 * DAY),
    }))
    return {
      ...month,
      ledger: { periods, usage: [], prices: starts.map(([, monthly], index) => price(`p${index}`, monthly)) },
    }
  })

it("the days add up to the month's exact charge, rounded down once", () =>
  fc.assert(
    fc.property(history, ({ start, end, ledger }) => {
      const exact = ledger.periods.map(
        ({ startedAt, endedAt }, index) =>
          BigInt(Math.min(endedAt, end) - Math.max(startedAt, start)) *
          BigInt(ledger.prices[index].terms.monthlyCents),
      )
      const charges = chargesOfMonth(ledger, start, end)
      expect(sum(charges.map(({ cents }) => cents))).toBe(sum(exact) / BigInt(end - start))
      expect(charges.every(({ cents }) => Number.isInteger(cents) && cents >= 0)).toBe(true)
    }),
  ))

it('nothing after a day changes its charges', () =>
  fc.assert(
    fc.property(history, fc.integer({ min: 1, max: 27 }), ({ start, end, ledger }, days) => {
      const cut = start + days * DAY
      const then = { ...ledger, periods: ledger.periods.filter(({ startedAt }) => startedAt < cut) }
      expect(chargesOfMonth(ledger, start, end).filter(({ day }) => Date.parse(day) < cut)).toEqual(
        chargesOfMonth(then, start, cut),
      )
    }),
  ))

it('usage costs the same however it is spread over the days', () =>
  fc.assert(
    fc.property(
      month,
      fc.array(fc.tuple(fc.nat(27), fc.integer({ min: 1, max: 10 ** 12 })), { maxLength: 40 }),
      fc.record({
        included: fc.integer({ min: 0, max: 10 ** 13 }),
        price: fc.record({ cents: fc.nat(100), per: fc.integer({ min: 1, max: 2 ** 30 }) }),
      }),
      ({ start, end }, uses, meter) => {
        const dayOf = (index) => new Date(start + index * DAY).toISOString().slice(0, 10)
        const usage = uses.map(([day, quantity], generation) => ({
          ...fact,
          generation,
          plan: 'p',
          meter: 'calls',
          month: dayOf(0).slice(0, 7),
          day: dayOf(day),
          quantity,
        }))
        const charges = chargesOfMonth({ prices: [price('p', 0, meter)], periods: [], usage }, start, end)
        const over = sum(uses.map(([, quantity]) => quantity)) - BigInt(meter.included)
        expect(sum(charges.map(({ cents }) => cents))).toBe(
          over > 0n ? (over * BigInt(meter.price.cents)) / BigInt(meter.price.per) : 0n,
        )
      },
    ),
  ))
