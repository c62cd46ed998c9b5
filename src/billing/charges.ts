// From stored facts to charges. Pure, and exact: see docs/billing.md for the rules.
import { DAY, type Day, dayOf, startOfDay, startOfMonth } from '../lib/time.ts'
import type { Terms } from './terms.ts'

export interface Price {
  plan: string
  effectiveAt: number
  terms: Terms
}

interface Fact {
  resourceId: string
  resourceName: string
  generation: number
  plan: string
}

export interface PlanPeriod extends Fact {
  startedAt: number
  endedAt: number
}

export interface Usage extends Fact {
  day: Day
  meter: string
  /** When it was used, as YYYY-MM: earlier than `day`'s month if it was collected late. */
  month: string
  quantity: number
  /** For such late usage, how much of its month's was billed in earlier months. */
  billedBefore?: number
}

export interface Ledger {
  prices: Price[]
  periods: PlanPeriod[]
  usage: Usage[]
}

export interface Charge {
  day: Day
  resourceId: string
  resourceName: string
  plan: string
  label: string
  cents: number
  usage?: { meter: string; month: string; unit: string; quantity: number; included: number; billable: number }
}

/**
 * A month's exact running total, as a fraction. Each addition returns the whole cents that it completes,
 * so the days always add up to the month, and no later day can change an earlier one.
 */
class RunningTotal {
  #numerator = 0n
  #denominator = 1n

  add(cents: number, share: number, whole: number): number {
    const before = this.#numerator / this.#denominator
    if (this.#denominator % BigInt(whole) !== 0n) {
      this.#numerator *= BigInt(whole)
      this.#denominator *= BigInt(whole)
    }
    this.#numerator += BigInt(cents) * BigInt(share) * (this.#denominator / BigInt(whole))
    return Number(this.#numerator / this.#denominator - before)
  }
}

/** `prices` must be in order of `effectiveAt`. */
export function termsAt(prices: Price[], plan: string, time: number): Terms {
  const price = prices.findLast((price) => price.plan === plan && price.effectiveAt <= time)
  if (!price) throw new Error(`no price is recorded for the plan ${plan}`)
  return price.terms
}

/** The charges from the start of a month until `until`, by day and then by resource. */
export function chargesOfMonth(ledger: Ledger, monthStart: number, until: number): Charge[] {
  const end = Math.min(until, startOfMonth(monthStart, 1))
  const order = ({ day, resourceId }: Charge): string => `${day} ${resourceId}`
  return [...planCharges(ledger, monthStart, end), ...usageCharges(ledger, monthStart, end)].sort((a, b) =>
    order(a) < order(b) ? -1 : Number(order(a) > order(b)),
  )
}

function planCharges({ prices, periods }: Ledger, monthStart: number, end: number): Charge[] {
  const monthLength = startOfMonth(monthStart, 1) - monthStart
  return [...Map.groupBy(periods, ({ resourceId }) => resourceId).values()].flatMap((ofResource) => {
    const total = new RunningTotal()
    const charges = new Map<string, Charge>()
    for (const period of ofResource.sort((a, b) => a.generation - b.generation)) {
      const { resourceId, resourceName, plan } = period
      const periodEnd = Math.min(period.endedAt, end)
      for (let at = Math.max(period.startedAt, monthStart); at < periodEnd; at = startOfDay(at) + DAY) {
        const day = dayOf(at)
        const terms = termsAt(prices, plan, at)
        const added = total.add(
          terms.monthlyCents,
          Math.min(periodEnd, startOfDay(at) + DAY) - at,
          monthLength,
        )
        const cents = added + (charges.get(day + plan)?.cents ?? 0)
        charges.set(day + plan, { day, resourceId, resourceName, plan, label: `${terms.label} plan`, cents })
      }
    }
    return [...charges.values()]
  })
}

function usageCharges({ prices, usage }: Ledger, monthStart: number, end: number): Charge[] {
  const inMonth = usage
    .filter(({ day }) => Date.parse(day) >= monthStart && Date.parse(day) < end)
    .sort((a, b) => Date.parse(a.day) - Date.parse(b.day) || a.generation - b.generation)
  const allowances = Map.groupBy(inMonth, ({ resourceId, meter, month }) => `${resourceId} ${meter} ${month}`)
  return [...allowances.values()].flatMap((rows) => chargesOfMeter(prices, rows))
}

/** `rows` are one resource's use of one meter in one month, in order. */
function chargesOfMeter(prices: Price[], rows: Usage[]): Charge[] {
  const total = new RunningTotal()
  const charges = new Map<string, Charge>()
  let used = rows[0]?.billedBefore ?? 0
  for (const { day, resourceId, resourceName, plan, meter, month, quantity } of rows) {
    const terms = termsAt(prices, plan, Math.min(Date.parse(day), startOfMonth(Date.parse(month), 1) - 1))
    const { label = meter, unit = '', included = 0, price } = terms.meters[meter] ?? {}
    const billedPrice = terms.overage === 'bill' ? price : undefined
    used += quantity
    const billable = billedPrice ? Math.min(quantity, Math.max(used - included, 0)) : 0
    const earlier = charges.get(day + plan)
    charges.set(day + plan, {
      day,
      resourceId,
      resourceName,
      plan,
      label: day.startsWith(month) ? label : `${label} in ${month}`,
      cents:
        (earlier?.cents ?? 0) + (billedPrice ? total.add(billedPrice.cents, billable, billedPrice.per) : 0),
      usage: {
        meter,
        month,
        unit,
        included,
        quantity: (earlier?.usage?.quantity ?? 0) + quantity,
        billable: (earlier?.usage?.billable ?? 0) + billable,
      },
    })
  }
  return [...charges.values()]
}
