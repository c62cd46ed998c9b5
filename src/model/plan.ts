import * as z from 'zod/mini'

export interface Meter {
  label: string
  /** What is counted, such as `bytes` or `requests`. */
  unit: string
  /** Free each calendar month, per resource. */
  included: number
  /** Beyond that, `cents` for every `per` units. A plan that refuses overage needs none. */
  price?: { cents: number; per: number }
}

export interface Plan {
  label: string
  monthlyCents: number
  meters?: Record<string, Meter>
  /** Whether use beyond what is included is billed (the default), or is for the backend to refuse. */
  overage?: 'bill' | 'refuse'
  /** Shown to customers, and enforced by the backend: such as `{ retention_days: 7 }`. */
  limits?: Record<string, number>
  /** Stays for the resources that have it, but cannot be chosen. */
  retired?: boolean
}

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

export const findPlan = <P extends Plan>(plans: Record<string, P>, id: string): P | undefined =>
  Object.hasOwn(plans, id) ? plans[id] : undefined

export const offeredPlans = (plans: Record<string, Plan>): string[] =>
  Object.keys(plans).filter((id) => !plans[id]?.retired)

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
