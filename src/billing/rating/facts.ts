// The stored facts that charges are worked out from, and the charges themselves.

import { compareText } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Terms } from './terms.ts'

export interface Price {
  plan: string
  effectiveAt: number
  terms: Terms
}

export interface Fact {
  resourceId: string
  resourceName: string
  generation: number
  plan: string
}

export interface PlanPeriod extends Fact {
  startedAt: number
  endedAt: number
  readRegions?: number
}

export interface Usage extends Fact {
  /** When it is billed. */
  day: Day
  meter: string
  /** When it was used, as YYYY-MM: earlier than `day`'s month if it was collected late. */
  month: string
  quantity: number
}

/** Of one organization. */
export interface BillingFacts {
  /** In order of `effectiveAt`. */
  prices: Price[]
  periods: PlanPeriod[]
  usage: Usage[]
}

/** A day, or the next few resources of one, so that a large organization's day is never in memory whole. */
export interface UsageBatch {
  dayStart: number
  /** The id of its last resource. Without one, it is all the rest of the day. */
  through?: string
  /** Those resources' usage that is billed on the day. */
  usage: Usage[]
}

export const byResource = (a: { resourceId: string }, b: { resourceId: string }): number =>
  compareText(a.resourceId, b.resourceId)

export function termsAt(prices: Price[], plan: string, time: number): Terms {
  const price = prices.findLast((price) => price.plan === plan && price.effectiveAt <= time)
  if (!price) throw new Error(`no price is recorded for the plan ${plan}`)
  return price.terms
}

/** Whether a plan is shared and prorated. Its prices can change on any day, but these only on the first of a month. */
export interface Basis {
  /** A key for who pays and has the allowances: the resource, or the plan itself if the organization shares it. */
  holder: string
  isShared: boolean
  isProrated: boolean
}

export function basisOf(
  prices: Price[],
  { plan, resourceId }: Pick<Fact, 'plan' | 'resourceId'>,
  monthStart: number,
): Basis {
  const { scope, prorateIncluded = false, overage } = termsAt(prices, plan, monthStart)
  const isShared = scope === 'organization'
  return {
    holder: isShared ? `plan ${plan}` : `resource ${resourceId}`,
    isShared,
    isProrated: prorateIncluded && overage === 'bill',
  }
}

export function sharedPlansOf(prices: Price[], monthStart: number): Set<string> {
  const shared = new Set<string>()
  for (const { plan, terms } of prices.filter(({ effectiveAt }) => effectiveAt <= monthStart)) {
    if (terms.scope === 'organization') shared.add(plan)
    else shared.delete(plan)
  }
  return shared
}

/** Adds a charge to the line of the same thing, if the day has one. */
export function addToLine(lines: Map<string, Charge>, charge: Charge): void {
  const { kind, resourceId, plan, usage } = charge
  const key = [kind, resourceId, plan, usage?.meter, usage?.month].join(' ')
  const earlier = lines.get(key)
  charge.cents += earlier?.cents ?? 0
  if (usage && earlier?.usage) {
    usage.quantity += earlier.usage.quantity
    usage.billable += earlier.usage.billable
  }
  lines.set(key, charge)
}
