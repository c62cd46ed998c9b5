import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { DAY, startOfDay } from '../../lib/time.ts'
import type { Plan } from '../../model/plan.ts'
import { plansAt } from '../../model/plan.ts'
import type { Price } from '../rating/facts.ts'
import { upcomingPrices } from '../rating/facts.ts'
import type { Terms } from '../rating/terms.ts'
import { termsOf } from '../rating/terms.ts'

const termsAsJson = (plans: Record<string, Plan>): Statement => {
  const entries = Object.entries(termsOf(plans)).map(([id, terms]) => [id, JSON.stringify(terms)])
  return sql`json_each(${JSON.stringify(Object.fromEntries(entries))})`
}

/** A new plan's terms hold from the start, changed terms from the next UTC midnight, and a plan's `next` from its date. */
export function recordPrices(plans: Record<string, Plan>, now: number): Statement[] {
  const tomorrow = startOfDay(now) + DAY
  const upcoming = upcomingPrices(plans)
  const tomorrowsTerms = sql`SELECT terms FROM prices WHERE plan = key AND effective_at <= ${tomorrow} ORDER BY effective_at DESC LIMIT 1`
  const recordNew = sql`
    INSERT OR IGNORE INTO prices (plan, effective_at, terms)
    SELECT key, 0, value FROM ${termsAsJson(plans)}`
  const recordChanged = sql`
    INSERT INTO prices (plan, effective_at, terms)
    SELECT key, iif(latest IS NULL, 0, ${tomorrow}), value
    FROM (SELECT key, value, (${tomorrowsTerms}) AS latest FROM ${termsAsJson(plansAt(plans, tomorrow))}) WHERE latest IS NOT value
    ON CONFLICT DO UPDATE SET terms = excluded.terms`
  const recordUpcoming = upcoming.flatMap((price) => recordUpcomingPrice(price, now))
  // An upcoming price may start tomorrow, and must not become a new plan's first.
  const statements = upcoming.length > 0 ? [recordNew, ...recordUpcoming, recordChanged] : [recordChanged]
  return statements.map(repeatable)
}

/** The first time, this makes the accounts of the plan's customers due, since settling an account sends its notice. */
function recordUpcomingPrice({ plan, effectiveAt, terms }: Price, now: number): Statement[] {
  const row = sql`${plan}, ${effectiveAt}, ${JSON.stringify(terms)}`
  const isNew = sql`NOT EXISTS (SELECT 1 FROM prices WHERE (plan, effective_at, terms) = (${row}))`
  const customers = sql`SELECT organization_id FROM resources WHERE ${isNew} AND plan = ${plan} AND deleted_at IS NULL`
  return [
    sql`UPDATE accounts SET due_at = min(due_at, ${now}) WHERE id IN (${customers})`,
    sql`
      INSERT INTO prices (plan, effective_at, terms)
      SELECT ${row} WHERE ${isNew} ON CONFLICT DO UPDATE SET terms = excluded.terms`,
  ]
}

/** Deletes the prices from after tomorrow that no `next` declares any more. `recordPrices` replaces tomorrow's. */
export function dropCancelledPrices(plans: Record<string, Plan>, now: number): Statement {
  const declared = upcomingPrices(plans).map(({ plan, effectiveAt }) => `${plan} ${effectiveAt}`)
  return repeatable(sql`
    DELETE FROM prices WHERE effective_at > ${startOfDay(now) + DAY}
    AND plan || ' ' || effective_at NOT IN (SELECT value FROM json_each(${JSON.stringify(declared)}))`)
}

/** Replaces whatever terms a plan has from the midnight `from` on. */
export const replacePrices = (plan: string, terms: Terms, from: number): Statement[] => [
  sql`DELETE FROM prices WHERE plan = ${plan} AND effective_at >= ${from}`,
  sql`INSERT INTO prices (plan, effective_at, terms) VALUES (${plan}, ${from}, ${JSON.stringify(terms)})`,
]

export interface PriceRow {
  plan: string
  effectiveAt: number
  terms: string
}

/** Reads the prices of all plans. The table is small: it has a row only for a day on which a plan changed. */
export const findPrices = (): Statement<PriceRow> => sql`SELECT * FROM prices ORDER BY plan, effective_at`
