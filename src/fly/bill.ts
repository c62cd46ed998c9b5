// A bill, in the shape that Fly gets. Customers and the CLI get the same.

import * as z from 'zod/mini'
import type { Bill } from '../billing/bill.ts'
import { isClosed } from '../billing/calendar.ts'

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
      type: z.enum(['plan', 'usage']),
      costs: z.int(),
      date: z.string(),
      closed: z.boolean(),
      resourceId: z.string(),
      resourceName: z.string(),
      plan: z.string(),
      usageUnit: z.optional(z.string()),
      usageTotal: z.optional(z.int()),
      freeUnitsInPlan: z.optional(z.int()),
      usageBillable: z.optional(z.int()),
    }),
  ),
})

export type BillReply = z.output<typeof billSchema>

export const billReply = (bill: Bill): BillReply => ({
  from: bill.from,
  to: bill.to,
  currency: 'USD',
  totalCosts: bill.totalCents,
  exceedsPlanLimits: bill.exceedsPlanLimits,
  overusageAllowed: bill.overageAllowed,
  items: bill.charges.map(({ day, resourceId, resourceName, plan, label, cents, usage }) => ({
    itemIdentifier: [resourceId, day, plan, ...(usage ? [usage.meter, usage.month] : [])].join('/'),
    itemName: label,
    type: usage ? 'usage' : 'plan',
    costs: cents,
    date: day,
    closed: isClosed(day, bill.asOf),
    resourceId,
    resourceName,
    plan,
    usageUnit: usage?.unit,
    usageTotal: usage?.quantity,
    freeUnitsInPlan: usage?.included,
    usageBillable: usage?.billable,
  })),
})
