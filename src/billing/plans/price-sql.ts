import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { DAY, startOfDay } from '../../lib/time.ts'
import type { Terms } from '../rating/terms.ts'

/** A new plan's terms hold from the start; changed terms hold from the next UTC midnight. */
export function recordPrices(termsByPlan: Record<string, Terms>, now: number): Statement {
  const terms = Object.entries(termsByPlan).map(([id, terms]) => [id, JSON.stringify(terms)])
  return repeatable(sql`
    INSERT INTO prices
    SELECT key, iif(latest IS NULL, 0, ${startOfDay(now) + DAY}), value FROM (
      SELECT key, value, (SELECT terms FROM prices WHERE plan = key ORDER BY effective_at DESC LIMIT 1) AS latest
      FROM json_each(${JSON.stringify(Object.fromEntries(terms))})
    ) WHERE latest IS NOT value
    ON CONFLICT DO UPDATE SET terms = excluded.terms`)
}

/** Replaces whatever terms a plan has from the midnight `from` on. */
export const replacePrices = (plan: string, terms: Terms, from: number): Statement[] => [
  sql`DELETE FROM prices WHERE plan = ${plan} AND effective_at >= ${from}`,
  sql`INSERT INTO prices VALUES (${plan}, ${from}, ${JSON.stringify(terms)})`,
]

export interface PriceRow {
  plan: string
  effectiveAt: number
  terms: string
}

/** Reads the prices of all plans. The table is small: it has a row only for a day on which a plan changed. */
export const findPrices = (): Statement<PriceRow> => sql`SELECT * FROM prices ORDER BY plan, effective_at`
