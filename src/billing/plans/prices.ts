import type { Day } from '../../lib/time.ts'
import { dayOf } from '../../lib/time.ts'
import type { Plan } from '../../model/plan.ts'
import type { Runtime } from '../../runtime.ts'
import type { Price } from '../rating/facts.ts'
import { upcomingPrices } from '../rating/facts.ts'
import type { Terms } from '../rating/terms.ts'
import { termsOf, termsOfPlan } from '../rating/terms.ts'
import type { PriceRow } from './price-sql.ts'

/** A plan that has never run has no stored price yet, and has the terms that it is declared with. */
export function pricesOf({ plans }: Runtime, rows: PriceRow[]): Price[] {
  const stored = rows.map((row): Price => ({ ...row, terms: JSON.parse(row.terms) }))
  const unstored = Object.entries(plans).filter(([id]) => !rows.some(({ plan }) => plan === id))
  return [
    ...stored,
    ...unstored.map(([id, plan]) => ({ plan: id, effectiveAt: 0, terms: termsOfPlan(plan) })),
  ]
}

/** A plan's terms, and those of its `next`. */
export type ListedPlan = Terms & { next?: Terms & { from: Day } }

export function priceListOf(plans: Record<string, Plan>): Record<string, ListedPlan> {
  const list: Record<string, ListedPlan> = termsOf(plans)
  for (const { plan, effectiveAt, terms } of upcomingPrices(plans)) {
    list[plan] = { ...(list[plan] as Terms), next: { ...terms, from: dayOf(effectiveAt) } }
  }
  return list
}
