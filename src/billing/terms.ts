// The part of a plan that charges depend on, which is stored so that past bills never change.

import * as z from 'zod/mini'
import type { Plan } from '../model/plan.ts'
import { offeredPlans } from '../model/plan.ts'

const count = z.int().check(z.gte(0))

/** The part of a plan that charges depend on, as it is stored. Parsing gives its keys a fixed order. */
const termsSchema = z.object({
  version: z._default(z.literal(1), 1),
  label: z.string(),
  monthlyCents: count,
  overage: z._default(z.enum(['bill', 'refuse']), 'bill'),
  meters: z._default(
    z.record(
      z.string(),
      z.object({
        label: z.string(),
        unit: z.string(),
        included: count,
        price: z.optional(z.object({ cents: count, per: z.int().check(z.gte(1)) })),
      }),
    ),
    {},
  ),
})

export type Terms = z.output<typeof termsSchema>

export const termsOf = (plans: Record<string, Plan>): Record<string, Terms> =>
  Object.fromEntries(Object.entries(plans).map(([id, plan]) => [id, termsSchema.parse(plan)]))

/** Throws at start-up for a mistake that would otherwise reach someone's bill. */
export function assertValidPlans(plans: Record<string, Plan>): void {
  if (offeredPlans(plans).length === 0) throw new TypeError('backend.plans needs a plan that is not retired')
  for (const [id, plan] of Object.entries(plans)) {
    if (!/^[a-z][a-z0-9_-]*$/.test(id)) throw new TypeError(`plan id "${id}" must be a lower-case word`)
    const [issue] = termsSchema.safeParse(plan).error?.issues ?? []
    if (issue) {
      throw new TypeError(
        `plans.${id}.${issue.path.join('.')} is invalid (amounts are whole and not negative)`,
      )
    }
    const unpriced = Object.entries(plan.meters ?? {}).find(([, meter]) => !meter.price)
    if (unpriced && plan.overage !== 'refuse') {
      throw new TypeError(
        `plans.${id}.meters.${unpriced[0]} needs a price, or the plan needs overage: 'refuse'`,
      )
    }
  }
}
