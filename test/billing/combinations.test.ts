// Random plans of every kind, with random runs of changes, deletions and re-creations.
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { inBillOrder } from '../../src/billing/rating/facts.ts'
import { rateMonth, sharersOf } from '../../src/billing/rating/month.ts'
import { Rater } from '../../src/billing/rating/rater.ts'
import { assertValidPlans, termsOf } from '../../src/billing/rating/terms.ts'
import { DAY, monthOf } from '../../src/lib/time.ts'
import { chargesOfMonth } from './month.ts'
import { referenceTotal } from './reference.ts'

const HOUR = 3_600_000
const RUNS = { seed: 20261221, numRuns: 400 }
const MONTHS = { '2027-02': 28, '2028-02': 29, '2027-04': 30, '2027-05': 31 }

const rate = { cents: fc.nat(500), per: fc.integer({ min: 1, max: 7 }) }
const tiers = fc
  .tuple(
    fc.uniqueArray(fc.integer({ min: 1, max: 60 }), { maxLength: 3 }),
    fc.array(fc.record(rate), { minLength: 4, maxLength: 4 }),
  )
  .map(([bounds, rates]) =>
    [...bounds.sort((a, b) => a - b), undefined].map((upTo, index) => ({ upTo, ...rates[index] })),
  )
const anyPlan = fc.record({
  monthlyCents: fc.nat(5000),
  scope: fc.constantFrom('resource', 'resource', 'organization'),
  readRegionCents: fc.option(fc.nat(700), { nil: undefined }),
  prorateIncluded: fc.constantFrom(true, true, false),
  overage: fc.constantFrom('bill', 'bill', 'bill', 'bill', 'refuse'),
  included: fc.nat(40),
  pricing: fc.oneof(
    fc.record({ price: fc.record({ ...rate, roundUp: fc.boolean() }) }),
    fc.record({ tiers }),
  ),
})

const planId = fc.constantFrom('p', 'q', 'r')
const hour = fc.oneof(
  fc.nat(28 * 24 - 1),
  fc.nat(27).map((day) => 24 * day),
)
const change = fc.record({ hour, plan: fc.option(planId, { freq: 4 }), regions: fc.nat(3) })

const scenarios = (plan = anyPlan) =>
  fc
    .record({
      month: fc.constantFrom(...Object.keys(MONTHS)),
      kind: fc.constantFrom('counter', 'gauge'),
      earlierRules: fc.constantFrom(false, false, true),
      endsAreDeletions: fc.boolean(),
      plans: fc.record({ p: plan, q: plan, r: plan }),
      resources: fc.array(
        fc.uniqueArray(change, { minLength: 1, maxLength: 5, selector: ({ hour }) => hour }),
        { minLength: 1, maxLength: 3 },
      ),
      uses: fc.array(
        fc.record({ period: fc.nat(), at: fc.nat(), quantity: fc.integer({ min: 1, max: 30 }) }),
        { maxLength: 12 },
      ),
    })
    .map(build)

/** The same story twice: as the product's ledger, and as the reference's hours. */
function build({ month, kind, earlierRules, endsAreDeletions, plans: drawn, resources, uses: drawnUses }) {
  const [days, start] = [MONTHS[month], Date.parse(month)]
  const plans = Object.fromEntries(
    Object.entries(drawn).map(([id, { included, pricing, ...plan }]) => {
      const monthlyCents = plan.overage === 'refuse' && plan.prorateIncluded ? 0 : plan.monthlyCents
      return [
        id,
        {
          ...plan,
          label: id,
          monthlyCents,
          meters: { m: { label: 'M', unit: 'u', kind, included, ...pricing } },
        },
      ]
    }),
  )
  assertValidPlans(plans)
  const runs = resources.flatMap((changes, resource) =>
    changes
      .toSorted((a, b) => a.hour - b.hour)
      .map((change, generation, all) => ({
        ...change,
        resource,
        generation,
        end: all[generation + 1]?.hour ?? 40 * 24,
      }))
      .filter(({ plan }) => plan),
  )
  const uses = (runs.length > 0 ? drawnUses : [])
    .map(({ period, at, quantity }) => {
      const run = runs[period % runs.length]
      const day = Math.floor((run.hour + (at % (Math.min(run.end, 24 * days) - run.hour))) / 24)
      return { ...run, day, quantity: kind === 'gauge' ? 11 * quantity : quantity }
    })
    .sort((a, b) => a.day - b.day || a.resource - b.resource || a.generation - b.generation)

  const factOf = ({ resource, generation, plan }) => ({
    resourceId: `r${resource}`,
    resourceName: 'r',
    generation,
    plan,
  })
  const deletedAt = resources.map((_, resource) =>
    endsAreDeletions ? runs.findLast((run) => run.resource === resource)?.end : undefined,
  )
  const version = earlierRules ? 2 : 3
  const ledger = {
    prices: Object.entries(termsOf(plans)).map(([plan, terms]) => ({
      plan,
      effectiveAt: 0,
      terms: { ...terms, version },
    })),
    periods: runs.map((run) => ({
      wasDeleted: run.end === deletedAt[run.resource],
      ...factOf(run),
      startedAt: start + run.hour * HOUR,
      endedAt: start + run.end * HOUR,
      readRegions: run.regions,
    })),
    usage: uses.map((use) => ({
      ...factOf(use),
      day: `${month}-${String(use.day + 1).padStart(2, '0')}`,
      meter: 'm',
      month,
      quantity: use.quantity,
    })),
  }
  const timelines = resources.map((_, resource) =>
    Array.from(
      { length: 24 * days + 1 },
      (_, hour) =>
        runs.find((run) => run.resource === resource && run.hour <= hour && hour < run.end) ?? null,
    ),
  )
  return { start, days, plans, timelines, uses, ledger, runs, kind, deletedAt, earlierRules }
}

const sum = (items, amountOf) => items.reduce((total, item) => total + amountOf(item), 0)

it('the days add up to what the reference makes of the month, in lines that are whole and not negative', () =>
  fc.assert(
    fc.property(scenarios(), (scenario) => {
      const charges = chargesOfMonth(scenario.ledger, scenario.start, Infinity)
      expect(sum(charges, ({ cents }) => cents)).toBe(referenceTotal(scenario))
      const figures = charges.flatMap(({ cents, usage }) => [
        cents,
        usage?.quantity ?? 0,
        usage?.billable ?? 0,
      ])
      expect(figures.filter((figure) => !Number.isInteger(figure) || figure < 0)).toEqual([])
    }),
    RUNS,
  ))

it('a closed day is what it was on the facts known at its end', () =>
  fc.assert(
    fc.property(scenarios(), fc.integer({ min: 1, max: 27 }), ({ start, ledger }, days) => {
      const cut = start + days * 24 * HOUR
      const periods = ledger.periods
        .filter(({ startedAt }) => startedAt <= cut)
        .map((period) => (period.endedAt > cut ? { ...period, endedAt: Number.MAX_SAFE_INTEGER } : period))
      expect(chargesOfMonth(ledger, start, Infinity).filter(({ day }) => Date.parse(day) < cut)).toEqual(
        chargesOfMonth({ ...ledger, periods }, start, cut),
      )
    }),
    RUNS,
  ))

it('no run of changes gets more for free than the time on its prorated plans has brought', () =>
  fc.assert(
    fc.property(
      scenarios(anyPlan.map((plan) => ({ ...plan, prorateIncluded: true, overage: 'bill' }))),
      (scenario) => {
        const { start, days, plans, runs, ledger, kind, earlierRules } = scenario
        const free = sum(chargesOfMonth(ledger, start, Infinity), ({ usage }) =>
          usage ? usage.quantity - usage.billable : 0,
        )
        // A gauge's peak counts for each day that a run touches, and so does its allowance.
        const hoursOf = ({ hour, end }) =>
          kind === 'gauge' && !earlierRules
            ? 24 * (Math.min(Math.ceil(end / 24), days) - Math.floor(hour / 24))
            : Math.min(end, 24 * days) - hour
        const hoursIncluded = sum(runs, (run) => plans[run.plan].meters.m.included * hoursOf(run))
        expect(free).toBeLessThanOrEqual(hoursIncluded / (kind === 'gauge' ? 24 : 24 * days))
      },
    ),
    RUNS,
  ))

it('skipping the days before today leaves the same allowances as going through them', () => {
  fc.assert(
    fc.property(scenarios(), fc.nat(27), fc.nat(27), ({ ledger, start }, day, changeDay) => {
      const today = start + day * 24 * HOUR
      const doubled = ({ plan, terms }) => ({
        plan,
        effectiveAt: start + changeDay * 24 * HOUR,
        terms: { ...terms, meters: { m: { ...terms.meters.m, included: 2 * terms.meters.m.included } } },
      })
      const facts = {
        ...ledger,
        month: monthOf(start),
        prices: [...ledger.prices, ...ledger.prices.map(doubled)],
        usage: [],
      }
      const [slow, fast] = [new Rater(facts), new Rater(facts)]
      chargesOfMonth(facts, start, today + HOUR, slow)
      fast.skipDays(today)
      fast.charge({ dayStart: today, usage: [] }, today + HOUR)
      const quotaUsage = (rater) => facts.periods.map((period) => rater.monthlyUsage.quotas(period, today))
      expect(quotaUsage(fast)).toEqual(quotaUsage(slow))
    }),
    RUNS,
  )
})

it('a month is the same whether its resources are rated together, or in pages that keep the sharers together', () =>
  fc.assert(
    fc.property(scenarios(), ({ ledger, start, days }) => {
      const usage = ledger.usage.map(({ day, quantity, ...fact }) => ({
        ...fact,
        quantities: Object.assign([], { [(Date.parse(day) - start) / DAY]: quantity }),
      }))
      const facts = { ...ledger, month: monthOf(start), usage, amendments: [] }
      const linesOf = (ids) => {
        const isInPage = ({ resourceId }) => ids.includes(resourceId)
        const page = { ...facts, periods: facts.periods.filter(isInPage), usage: usage.filter(isInPage) }
        return rateMonth(page, { start, end: start + days * DAY }).lines
      }
      const ids = [...new Set(ledger.periods.map(({ resourceId }) => resourceId))]
      const sharers = sharersOf(facts)
      const pages = [[...sharers], ...ids.filter((id) => !sharers.has(id)).map((id) => [id])]
      expect(pages.flatMap(linesOf).sort(inBillOrder)).toEqual(linesOf(ids).sort(inBillOrder))
    }),
    { ...RUNS, numRuns: 150 },
  ))

it('a day on which a resource joins a shared plan lists its plans, and rounds its regions, in order of time', () => {
  const start = Date.parse('2027-01')
  const terms = { label: 'P', monthlyCents: 0, readRegionCents: 500 }
  const plans = termsOf({ solo: terms, team: { ...terms, scope: 'organization' } })
  const fact = { resourceId: 'r', resourceName: 'r', readRegions: 1 }
  const ledger = {
    prices: Object.entries(plans).map(([plan, terms]) => ({ plan, effectiveAt: 0, terms })),
    periods: [
      { ...fact, generation: 1, plan: 'solo', startedAt: start, endedAt: start + 25 * HOUR },
      { ...fact, generation: 2, plan: 'team', startedAt: start + 25 * HOUR, endedAt: Infinity },
    ],
    usage: [],
  }
  // The running total is 16.13 cents at midnight, 16.80 an hour later, and 32.26 at the day's end.
  const lines = chargesOfMonth(ledger, start, start + 2 * DAY).filter(({ day }) => day === '2027-01-02')
  expect(lines.map(({ plan, kind, cents }) => `${plan} ${kind} ${cents}`)).toEqual([
    'solo plan 0',
    'solo regions 0',
    'team plan 0',
    'team regions 16',
  ])
})
