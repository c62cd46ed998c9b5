// The stored facts that charges are worked out from, and the charges themselves.

import { compareText } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Plan } from '../../model/plan.ts'
import { planAt } from '../../model/plan.ts'
import type { Terms } from './terms.ts'
import { hasCurrentRules, termsOfPlan } from './terms.ts'

/** With `resourceId`, only that resource's facts. */
export interface Owner {
  organizationId: string
  resourceId?: string
}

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
  /** The period ended because the resource was deleted, and not by a change of plan or a suspension. */
  wasDeleted?: boolean | number
}

export interface Usage extends Fact {
  /** When it is billed. */
  day: Day
  meter: string
  /** When it was used, as YYYY-MM. Only an earlier release stored late usage here, with an earlier month than `day`'s. */
  month: string
  quantity: number
}

/** One resource's use of one meter in one period, by day from the first of a month. */
export interface UsageSeries extends Fact {
  meter: string
  /** It goes on past the month's end if an earlier release billed some of it late. */
  quantities: (number | undefined)[]
}

/** What an amendment came to. */
export interface AmendmentCharge {
  cents: number
  billable: number
  included: number
}

/** A change to the usage of a day that had closed: usage that came late, or the operator's correction. */
export interface Amendment extends Fact, Partial<AmendmentCharge> {
  /** When it is billed. */
  day: Day
  usedOn: Day
  meter: string
  /** Negative if a correction lowered the day's total. */
  quantity: number
  /** Empty for usage that came late. */
  correctionId: string
  reason?: string
}

/** The time for which an organization does not pay a plan's monthly price. */
export interface Trial {
  plan: string
  startedAt: number
  endsAt: number
}

/** Of some resources of one organization. */
export interface PlanFacts {
  /** In order of `effectiveAt`. */
  prices: Price[]
  periods: PlanPeriod[]
  trials?: Trial[]
  /** The days before this midnight closed under release 0.3.0 or earlier. */
  earlierRulesUntil?: number
}

export interface MonthFacts extends PlanFacts {
  /** As YYYY-MM. */
  month: string
  usage: UsageSeries[]
  amendments: Amendment[]
}

/** From a midnight on. */
export interface TimeSpan {
  start: number
  end: number
}

export const byResource = (a: { resourceId: string }, b: { resourceId: string }): number =>
  compareText(a.resourceId, b.resourceId)

export const monthOfUse = ({ usage, day }: Charge): string => usage?.month ?? day.slice(0, 7)

export const isCounter = ({ usage }: Charge): boolean => usage !== undefined && !usage.isGauge

export const netCentsOf = ({ cents, refundCents = 0 }: Charge): number => cents - refundCents

/** By day and resource, with the organization's own lines last. A resource's usage comes last, by its month. */
export const inBillOrder = (a: Charge, b: Charge): number =>
  compareText(a.day, b.day) ||
  Number(a.resourceId === '') - Number(b.resourceId === '') ||
  byResource(a, b) ||
  compareText(a.kind === 'usage' ? monthOfUse(a) : '', b.kind === 'usage' ? monthOfUse(b) : '')

/** A line that belongs to no resource or plan. */
export const organizationLine = (kind: Charge['kind'], day: Day, label: string, cents: number): Charge => ({
  kind,
  day,
  resourceId: '',
  resourceName: '',
  plan: '',
  label,
  cents,
})

export function priceAt(prices: Price[], plan: string, time: number): Price {
  const price = prices.findLast((price) => price.plan === plan && price.effectiveAt <= time)
  if (!price) throw new Error(`no price is recorded for the plan ${plan}`)
  return price
}

/** The terms that a day is rated by. */
export function termsAt(prices: Price[], plan: string, time: number): Terms {
  const { effectiveAt, terms } = priceAt(prices, plan, time)
  const isChangeWithinMonth = effectiveAt > 0 && effectiveAt > startOfMonth(time)
  const defersCuts = isChangeWithinMonth && hasCurrentRules(terms) && terms.overage === 'bill'
  return defersCuts ? withoutCuts(terms, termsAt(prices, plan, effectiveAt - 1)) : terms
}

/** An included amount is for a whole month, so a smaller one would act on the days that are past. It waits for the next. */
function withoutCuts(terms: Terms, earlier: Terms): Terms {
  const meters = Object.entries(terms.meters).map(([name, meter]) => [
    name,
    { ...meter, included: Math.max(meter.included, earlier.meters[name]?.included ?? 0) },
  ])
  return { ...terms, meters: Object.fromEntries(meters) }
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

/** Adds a charge to the line of the same thing, if the day has one. */
export function addToLine(lines: Map<string, Charge>, charge: Charge): void {
  const { kind, resourceId, plan, usage } = charge
  const key = [kind, resourceId, plan, usage?.meter, usage?.month, charge.correctionId].join(' ')
  const earlier = lines.get(key)
  charge.cents += earlier?.cents ?? 0
  if (earlier?.refundCents) charge.refundCents = (charge.refundCents ?? 0) + earlier.refundCents
  if (usage && earlier?.usage) {
    usage.quantity += earlier.usage.quantity
    usage.billable += earlier.usage.billable
  }
  lines.set(key, charge)
}

/** The prices that `next` declares for a later day. */
export const upcomingPrices = (plans: Record<string, Plan>): Price[] =>
  Object.entries(plans).flatMap(([id, plan]) =>
    plan.next
      ? { plan: id, effectiveAt: Date.parse(plan.next.from), terms: termsOfPlan(planAt(plan, Infinity)) }
      : [],
  )
