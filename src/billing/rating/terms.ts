// The part of a plan that charges depend on, which is stored so that past bills never change.

import * as z from 'zod/mini'
import type { Meter, Plan } from '../../model/plan.ts'
import { offeredPlans, PRICED_FIELDS, plansAt } from '../../model/plan.ts'

const whole = (least: number): z.ZodMiniType<number> => {
  const rule = `must be a whole number, ${least} or more`
  return z.int(rule).check(z.gte(least, rule))
}
const oneOf = <const Value extends string>(...values: Value[]): z.ZodMiniType<Value> =>
  z.literal(values, `must be ${values.join(' or ')}`)
const flag = z.optional(z.boolean('must be true or false'))
const words = z.string('must be text')
const rate = { cents: whole(0), per: whole(1) }

const meterSchema = z.object({
  label: words,
  unit: words,
  included: whole(0),
  price: z.optional(z.object({ ...rate, roundUp: flag })),
  kind: z.optional(oneOf('counter', 'gauge')),
  tiers: z.optional(
    z.array(z.strictObject({ upTo: z.optional(whole(1)), ...rate }, 'takes only upTo, cents and per')),
  ),
})

/** Parsing gives the keys a fixed order, so that unchanged terms are the same text. */
const termsSchema = z.object({
  label: words,
  monthlyCents: whole(0),
  overage: z._default(oneOf('bill', 'refuse'), 'bill'),
  meters: z._default(z.record(z.string(), meterSchema), {}),
  scope: z.optional(oneOf('resource', 'organization')),
  readRegionCents: z.optional(whole(0)),
  prorateIncluded: flag,
})

export type Terms = z.output<typeof termsSchema> & { version: 1 | 2 | 3 }
export type MeterTerms = z.output<typeof meterSchema>

/**
 * Version 3 has the same fields as version 2, but other rules for true-ups, gauges and cuts of `included`.
 * Since a day is rated by the terms that were stored for it, an upgrade changes no day before the next midnight.
 */
export const hasCurrentRules = ({ version }: Terms): boolean => version >= 3

/** Those rules are all about meters, so a plan without any is stored exactly as earlier releases stored it. */
export function termsOfPlan(plan: Plan): Terms {
  const terms = termsSchema.parse(plan)
  if (Object.keys(terms.meters).length > 0) return { version: 3, ...terms }
  const sinceVersion2 = [terms.scope, terms.readRegionCents, terms.prorateIncluded]
  return { version: sinceVersion2.every((value) => value === undefined) ? 1 : 2, ...terms }
}

export const termsOf = (plans: Record<string, Plan>): Record<string, Terms> =>
  Object.fromEntries(Object.entries(plans).map(([id, plan]) => [id, termsOfPlan(plan)]))

function faultOfMeter({ price, tiers }: Meter, plan: Plan): string | undefined {
  if (price && tiers) return 'has both price and tiers: keep one'
  if (!tiers)
    return price || plan.overage === 'refuse'
      ? undefined
      : "needs a price or tiers, or the plan needs overage: 'refuse'"

  const bounds = tiers.map(({ upTo }) => upTo ?? Infinity)
  if (bounds.at(-1) !== Infinity) return 'needs a last tier with no upTo, so that all use has a price'
  if (bounds.some((bound, index) => bound <= (bounds[index - 1] ?? 0)))
    return 'needs each upTo above the one before'
}

function faultOfPlan(plan: Plan, all: Plan[]): string | undefined {
  const [issue] = termsSchema.safeParse(plan).error?.issues ?? []
  if (issue) return `${issue.path.join('.')} is invalid: it ${issue.message}`

  const meters = Object.entries(plan.meters ?? {})
  if (plan.prorateIncluded && plan.overage === 'refuse' && plan.monthlyCents > 0 && meters.length > 0) {
    return "prorateIncluded cannot go with overage: 'refuse' on a paid plan, since use beyond its share would have no price"
  }
  for (const [name, meter] of meters) {
    const fault = faultOfMeter(meter, plan)
    if (fault) return `meters.${name} ${fault}`
    const isGauge = (other: Plan): boolean => (other.meters?.[name] ?? meter).kind === 'gauge'
    if (all.some((other) => isGauge(other) !== isGauge(plan))) {
      return `meters.${name} must be of one kind in every plan, since its readings mean one thing`
    }
  }
}

/** The fields that say who gets a plan, and when. */
const offerSchema = z.object({
  organizations: z.optional(z.array(words, "must be a list of Fly's organization ids")),
  trialDays: z.optional(whole(0)),
  next: z.optional(z.looseObject({ from: z.iso.date('must be a date, as YYYY-MM-DD') }, 'must be an object')),
})

function faultOfOffer(plan: Plan): string | undefined {
  const [issue] = offerSchema.safeParse(plan).error?.issues ?? []
  if (issue) return `${issue.path.join('.')} is invalid: it ${issue.message}`

  const fields: string[] = ['from', ...PRICED_FIELDS]
  const stray = Object.keys(plan.next ?? {}).find((field) => !fields.includes(field))
  if (stray) return `next takes only ${fields.join(', ')}, and not ${stray}`
  const lostMeter = Object.keys(plan.meters ?? {}).find(
    (name) => plan.next?.meters && !plan.next.meters[name],
  )
  if (lostMeter) return `next.meters replaces all of the plan's meters, so it must also have ${lostMeter}`
}

/** Throws at start-up for a mistake that would otherwise reach someone's bill. */
export function assertValidPlans(plans: Record<string, Plan>): void {
  if (offeredPlans(plans).length === 0) {
    throw new TypeError('backend.plans needs a plan that is not retired, and not private')
  }
  for (const [id, plan] of Object.entries(plans)) {
    if (!/^[a-z][a-z0-9_-]*$/.test(id)) throw new TypeError(`plan id "${id}" must be a lower-case word`)
    const fault = faultOfOffer(plan) ?? faultOfPlan(plan, Object.values(plans))
    if (fault) throw new TypeError(`plans.${id}.${fault}`)
  }
  const later = plansAt(plans, Infinity)
  for (const [id, plan] of Object.entries(later)) {
    const fault = plans[id]?.next && faultOfPlan(plan, [...Object.values(plans), ...Object.values(later)])
    if (fault) throw new TypeError(`plans.${id}.next.${fault}`)
  }
}
