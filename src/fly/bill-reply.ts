// A bill, in the shape that Fly gets. Customers and the CLI get the same.

import * as z from 'zod/mini'
import type { BillTotals, Charge } from '../model/bill.ts'
import { isClosed } from '../model/billing-calendar.ts'

export const billSchema = z.lazy(() =>
  z.object({
    from: z.string(),
    to: z.string(),
    currency: z.literal('USD'),
    totalCosts: z.int(),
    exceedsPlanLimits: z.boolean(),
    overusageAllowed: z.boolean(),
    creditRemaining: z.optional(z.int()),
    forecastCosts: z.optional(z.int()),
    items: z.array(
      z.object({
        itemIdentifier: z.string(),
        itemName: z.string(),
        type: z.enum(['plan', 'addon', 'usage', 'credit']),
        costs: z.int(),
        date: z.string(),
        closed: z.boolean(),
        resourceId: z.string(),
        resourceName: z.string(),
        plan: z.string(),
        usageUnit: z.optional(z.string()),
        usageKind: z.optional(z.literal('gauge')),
        usageTotal: z.optional(z.int()),
        freeUnitsInPlan: z.optional(z.int()),
        usageBillable: z.optional(z.int()),
      }),
    ),
  }),
)

export type BillReply = z.output<typeof billSchema>

export type BillItem = BillReply['items'][number]

const TYPES = {
  plan: 'plan',
  regions: 'addon',
  usage: 'usage',
  'true-up': 'usage',
  'one-off': 'addon',
  waiver: 'usage',
  credit: 'credit',
} as const

/** These keep a day's identifiers apart. Fly may have stored identifiers, so never change one of these words. */
const SUFFIXES: Record<Exclude<Charge['kind'], 'credit' | 'waiver' | 'one-off'>, string[]> = {
  plan: [],
  regions: ['regions'],
  usage: [],
  'true-up': ['shortfall'],
}

function identifierOf(charge: Charge): string {
  const { kind, resourceId, day, plan, usage, creditId, correctionId, chargeId, waivedMonth } = charge
  if (kind === 'credit') return [kind, day, creditId].join('/')
  if (kind === 'one-off') return ['charge', day, chargeId].join('/')
  if (kind === 'waiver') return [kind, day, ...(waivedMonth ? [waivedMonth] : [])].join('/')
  const meter = usage ? [usage.meter, usage.month] : []
  const correction = correctionId === undefined ? [] : ['correction', correctionId]
  return [resourceId, day, plan, ...meter, ...SUFFIXES[kind], ...correction].join('/')
}

export function itemOf(charge: Charge, asOf: number): BillItem {
  const { kind, day, resourceId, resourceName, plan, label, cents, usage } = charge
  return {
    itemIdentifier: identifierOf(charge),
    itemName: label,
    type: TYPES[kind],
    costs: cents,
    date: day,
    closed: isClosed(day, asOf),
    resourceId,
    resourceName,
    plan,
    usageUnit: usage?.unit,
    usageKind: usage?.isGauge ? 'gauge' : undefined,
    usageTotal: usage?.quantity,
    freeUnitsInPlan: usage?.included,
    usageBillable: usage?.billable,
  }
}

export const totalsReply = (bill: BillTotals): Omit<BillReply, 'items'> => ({
  from: bill.from,
  to: bill.to,
  currency: 'USD',
  totalCosts: bill.totalCents,
  exceedsPlanLimits: bill.exceedsPlanLimits,
  overusageAllowed: bill.overageAllowed,
  creditRemaining: bill.creditCents,
  forecastCosts: bill.forecastCents,
})

export const billReply = (bill: BillTotals, charges: Charge[]): BillReply => ({
  ...totalsReply(bill),
  items: charges.map((charge) => itemOf(charge, bill.asOf)),
})

/** The same as text, in pieces. The totals come last, so a reply that is cut short has none, and is not JSON. */
export async function* billJson(
  lines: AsyncIterable<Charge[]>,
  asOf: number,
  totals: () => BillTotals,
): AsyncGenerator<string> {
  yield '{"items":['
  let separator = ''
  for await (const charges of lines) {
    yield separator + JSON.stringify(charges.map((charge) => itemOf(charge, asOf))).slice(1, -1)
    separator = ','
  }
  yield `],${JSON.stringify(totalsReply(totals())).slice(1)}`
}
