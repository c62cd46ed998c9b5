import { setOf } from '../../db/rows.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import type { SpendingLimit } from '../rating/spending-limit.ts'
import { setOnAccount, toStorable } from '../revenue/revenue-sql.ts'

export const findSpendingLimits = (organizationId: string): Statement<SpendingLimit> => sql`
  SELECT day, NULL AS late_month, cents, charged_cents, waived_cents FROM spending_limits WHERE organization_id = ${organizationId}
  UNION ALL SELECT day, late_month, cents, charged_cents, waived_cents FROM late_limits WHERE organization_id = ${organizationId}
  ORDER BY day`

export function saveSpendingLimit(organizationId: string, limit: SpendingLimit, now: number): Statement[] {
  const { day, cents, chargedCents, waivedCents } = limit
  return [
    sql`
      INSERT OR REPLACE INTO spending_limits (organization_id, day, cents, charged_cents, waived_cents)
      VALUES (${organizationId}, ${day}, ${cents}, ${toStorable(chargedCents)}, ${toStorable(waivedCents)})`,
    setOnAccount(organizationId, sql`limit_cents`, cents, now),
  ]
}

/** Stores the sums that a limit has on a day, unless another limit has been set on that day meanwhile. */
export function saveLimitSums(organizationId: string, limit: SpendingLimit): Statement {
  const { day, lateMonth, cents, chargedCents, waivedCents } = limit
  const values = sql`${organizationId}, ${day}, ${cents}, ${toStorable(chargedCents)}, ${toStorable(waivedCents)}`
  if (lateMonth) {
    return sql`
      INSERT OR REPLACE INTO late_limits (organization_id, day, cents, charged_cents, waived_cents, late_month)
      VALUES (${values}, ${lateMonth})`
  }
  return sql`
    INSERT INTO spending_limits (organization_id, day, cents, charged_cents, waived_cents) VALUES (${values})
    ON CONFLICT DO UPDATE SET charged_cents = excluded.charged_cents, waived_cents = excluded.waived_cents
    WHERE cents IS excluded.cents`
}

export const dropLateLimits = (organizationId: string, lastDay: Day): Statement =>
  sql`DELETE FROM late_limits WHERE organization_id = ${organizationId} AND day <= ${lastDay}`

/** The organization's usage that waits for the operator, if it has a limit. */
export function findHeldUnderLimit(
  organizationId: string,
): Statement<{ day: Day; meter: string; cents: number }> {
  const limited = sql`SELECT id FROM accounts WHERE id = ${organizationId} AND limit_cents IS NOT NULL`
  return sql`
    SELECT day, meter, cents FROM resources CROSS JOIN held_usage ON resource_id = resources.id WHERE organization_id = (${limited})`
}

/** Those of the organizations that were charged more than their limit before it was set, and may be settled again by now. */
export const listAboveLimit = (
  organizationIds: string[],
  now: number,
  limit: number,
): Statement<{ id: string }> => sql`
  SELECT id FROM accounts WHERE id IN ${setOf(organizationIds)} AND quiet_until <= ${now}
    AND (SELECT charged_cents > cents FROM spending_limits WHERE organization_id = accounts.id ORDER BY day DESC LIMIT 1)
  LIMIT ${limit}`

/** Makes accounts due if they have a limit, which new usage may have reached. Returns those, with their times. */
export function hurryLimitChecks(
  organizationIds: string[],
  now: number,
): Statement<{ id: string; dueAt: number }> {
  const hasLimit = sql`id IN (SELECT value FROM json_each(${JSON.stringify(organizationIds)})) AND limit_cents IS NOT NULL AND due_at IS NOT NULL`
  const hurry = sql<{
    id: string
    dueAt: number
  }>`UPDATE accounts SET due_at = max(quiet_until, ${now}) WHERE ${hasLimit} RETURNING id, due_at`
  return withReadBack(repeatable(hurry), sql`SELECT id, due_at FROM accounts WHERE ${hasLimit}`)
}

/** Marks the account and its resources as over the limit, or with no `until` as free of it. The resources become due. */
export const markOverLimit = (
  organizationId: string,
  until: number | undefined,
  now: number,
): Statement[] => [
  sql`UPDATE accounts SET over_limit_until = ${until} WHERE id = ${organizationId}`,
  // A resource whose POST is under way, or that is kept, may yet be live, and must be marked too.
  sql`
    UPDATE resources SET over_limit_until = ${until}
    WHERE organization_id = ${organizationId} AND (deleted_at IS NULL OR post_ids = '[]' OR status = 'kept')`,
  sql`
    UPDATE resources SET woken = 1, due_at = min(coalesce(due_at, ${now}), ${now})
    WHERE organization_id = ${organizationId} AND deleted_at IS NULL`,
]

export const listResourceIds = (organizationId: string, limit: number): Statement<{ id: string }> =>
  sql`SELECT id FROM resources WHERE organization_id = ${organizationId} AND deleted_at IS NULL LIMIT ${limit}`
