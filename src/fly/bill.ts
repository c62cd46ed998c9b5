// A bill, in the shape that Fly gets. Customers and the CLI get the same.

import * as z from 'zod/mini'
import type { Bill } from '../billing/bill.ts'
import { isClosed } from '../billing/calendar.ts'
import type { Charge } from '../billing/ledger.ts'

export const billSchema = z.object({
  from: z.string(),
  to: z.string(),
  currency: z.literal('USD'),
  totalCosts: z.int(),
  exceedsPlanLimits: z.boolean(),
  overusageAllowed: z.boolean(),
  items: z.array(
    z.object({
      itemIdentifier: z.string(),
      itemName: z.string(),
      type: z.enum(['plan', 'addon', 'usage']),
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
})

export type BillReply = z.output<typeof billSchema>

const TYPES = { plan: 'plan', regions: 'addon', usage: 'usage', shortfall: 'usage' } as const

function identifierOf({ kind, resourceId, day, plan, usage }: Charge): string {
  const meter = usage ? [usage.meter, usage.month] : []
  const suffix = kind === 'regions' || kind === 'shortfall' ? [kind] : []
  return [resourceId, day, plan, ...meter, ...suffix].join('/')
}

function itemOf(charge: Charge, asOf: number): BillReply['items'][number] {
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

export const billReply = (bill: Bill): BillReply => ({
  from: bill.from,
  to: bill.to,
  currency: 'USD',
  totalCosts: bill.totalCents,
  exceedsPlanLimits: bill.exceedsPlanLimits,
  overusageAllowed: bill.overageAllowed,
  items: bill.charges.map((charge) => itemOf(charge, bill.asOf)),
})
