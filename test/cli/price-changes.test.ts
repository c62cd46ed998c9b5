import { expect, it } from 'vitest'
import { priceChanges } from '../../cli/deploy/prices.ts'
import { priceListOf } from '../../src/billing/plans/prices.ts'

const NOW = Date.parse('2095-04-10T12:00:00Z')
const meters = (cents) => ({ m: { label: 'M', unit: 'bytes', included: 5, price: { cents, per: 1 } } })
const pro = { label: 'Pro', monthlyCents: 2000, meters: meters(1) }
const stored = (plan, from = 0) => ({
  plan: 'pro',
  effective_at: from,
  terms: JSON.stringify(priceListOf({ plan }).plan),
  resources: 12,
})
const next = { from: '2095-05-01', monthlyCents: 2500 }
const storedNext = stored({ ...pro, monthlyCents: 2500 }, Date.parse(next.from))

it.each([
  ['nothing but a label', [stored(pro)], { pro: { ...pro, label: 'Team' }, fresh: pro }, []],
  [
    'a price',
    [stored(pro)],
    { pro: { ...pro, meters: meters(10) } },
    ['pro (12 resources), from 2095-04-11:', '  meters.m.price.cents: 1 -> 10'],
  ],
  [
    'a new next',
    [stored(pro)],
    { pro: { ...pro, next } },
    ['pro (12 resources), from 2095-05-01:', '  monthlyCents: $20.00 -> $25.00'],
  ],
  ['the same next', [stored(pro), storedNext], { pro: { ...pro, next } }, []],
  [
    'a next that is called off',
    [stored(pro), storedNext],
    { pro },
    ['pro (12 resources), from 2095-05-01:', '  monthlyCents: $25.00 -> $20.00'],
  ],
  [
    'a plan that is removed',
    [stored(pro)],
    {},
    ['pro (12 resources) is no longer declared. Restore it, marked retired.'],
  ],
])('a deploy that changes %s', (_, deployed, plans, lines) => {
  expect(priceChanges(deployed, priceListOf(plans), NOW)).toEqual(lines)
})
