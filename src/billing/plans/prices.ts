import type { Runtime } from '../../runtime.ts'
import type { Price } from '../rating/facts.ts'
import { termsOf } from '../rating/terms.ts'
import type { PriceRow } from './price-sql.ts'

/** A plan that has never run has no stored price yet, and has the terms that it is declared with. */
export function pricesOf({ backend }: Runtime, rows: PriceRow[]): Price[] {
  const stored = rows.map((row): Price => ({ ...row, terms: JSON.parse(row.terms) }))
  const unstored = Object.entries(backend.plans).filter(([id]) => !rows.some(({ plan }) => plan === id))
  const declared = Object.entries(termsOf(Object.fromEntries(unstored)))
  return [...stored, ...declared.map(([plan, terms]) => ({ plan, effectiveAt: 0, terms }))]
}
