// How far an organization's days are stored, and what its later days need of them.

import { guard } from '../../db/guards.ts'
import { selectRows } from '../../db/rows.ts'
import { inPieces, repeatable, type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import type { Credit, Draw } from '../rating/credit-balance.ts'

/** A row of `ledgers`. */
export interface Ledger {
  closedUntil?: number
  earlierRulesUntil: number
  carried?: string
}

export const findLedger = (organizationId: string): Statement<Ledger> =>
  sql`SELECT * FROM ledgers WHERE organization_id = ${organizationId}`

const closedUntilOf = (organizationId: string): Statement =>
  sql`coalesce((SELECT closed_until FROM ledgers WHERE organization_id = ${organizationId}), 0)`

/** The first day that is not stored. */
export const firstUnstoredDay = (organizationId: string): Statement =>
  sql`date(${closedUntilOf(organizationId)} / 1000, 'unixepoch')`

/** If any day before `until` is not stored: when the first thing happened that it may have a line for. */
export function findUnstored(
  organizationId: string,
  until: number,
): Statement<{ since?: number; periods: number }> {
  const owned = sql`organization_id = ${organizationId}`
  const [time, day] = [closedUntilOf(organizationId), firstUnstoredDay(organizationId)]
  // A prorated plan may be trued up on the last day of a month in which it ended.
  const monthStart = sql`unixepoch(${day}, 'start of month') * 1000`
  const periods = sql`FROM plan_periods WHERE ${owned} AND ended_at >= ${monthStart}`
  return sql`
    SELECT (SELECT count(*) ${periods}) AS periods, min(
      coalesce((SELECT min(started_at) ${periods}), ${until}),
      coalesce(unixepoch((SELECT min(day) FROM usage WHERE ${owned} AND day >= ${day})) * 1000, ${until}),
      coalesce(unixepoch((SELECT min(month) FROM packed_usage WHERE ${owned} AND month >= substr(${day}, 1, 7)) || '-01') * 1000, ${until})
    ) AS since WHERE ${time} < ${until}`
}

/** Those that the stored days have left anything of, and those that begin later. */
export const findUnspentCredits = (organizationId: string): Statement<Credit> => sql`
  SELECT id, cents, reason, created_at, first_day FROM credit_balances WHERE organization_id = ${organizationId}
  UNION ALL
  SELECT id, cents, reason, created_at, first_day FROM credits INDEXED BY credits_by_first_day
  WHERE organization_id = ${organizationId} AND first_day >= ${firstUnstoredDay(organizationId)}`

/** What an earlier release fixed for the days that are not stored yet. */
export const findEarlierDraws = (organizationId: string): Statement<Draw> =>
  sql`SELECT day, credit_id, cents FROM credit_draws WHERE organization_id = ${organizationId} AND day >= ${firstUnstoredDay(organizationId)}`

/** Rolls the batch back if another request has stored the same days meanwhile. */
export const requireLedgerAt = (organizationId: string, ledger: Ledger | undefined): Statement =>
  guard('ledgerUnchanged', sql`${closedUntilOf(organizationId)} = ${ledger?.closedUntil ?? 0}`)

export const advanceLedger = (
  organizationId: string,
  ledger: Required<Ledger>,
  balances: Credit[],
): Statement[] => [
  sql`
    INSERT INTO ledgers (organization_id, closed_until, earlier_rules_until, carried)
    VALUES (${organizationId}, ${ledger.closedUntil}, ${ledger.earlierRulesUntil}, ${ledger.carried})
    ON CONFLICT DO UPDATE SET
      closed_until = excluded.closed_until, earlier_rules_until = excluded.earlier_rules_until, carried = excluded.carried`,
  sql`DELETE FROM credit_balances WHERE organization_id = ${organizationId}`,
  ...inPieces(
    balances,
    (some) => sql`
      INSERT INTO credit_balances (id, cents, reason, created_at, first_day, organization_id)
      SELECT *, ${organizationId} FROM (${selectRows(some, ['id', 'cents', 'reason', 'createdAt', 'firstDay'])})`,
  ),
]

/** Once an amendment's line is stored, it is usage like any other, on the day that it arose. */
export function foldAmendments(organizationId: string, lastDay: Day): Statement[] {
  const billed = sql`usage_amendments WHERE organization_id = ${organizationId} AND day <= ${lastDay}`
  return [
    sql`
      INSERT INTO usage (resource_id, day, meter, month, generation, organization_id, resource_name, plan, quantity, purge_at)
      SELECT resource_id, used_on, meter, substr(used_on, 1, 7), generation, organization_id, resource_name, plan, quantity, purge_at
      FROM ${billed} ON CONFLICT DO UPDATE SET quantity = quantity + excluded.quantity`,
    sql`DELETE FROM ${billed}`,
  ]
}

/** The organizations whose days from an earlier release are still to be stored. */
export const listUnfilled = (limit: number): Statement<{ organizationId: string }> =>
  sql`SELECT organization_id FROM ledgers INDEXED BY ledgers_unfilled WHERE closed_until IS NULL LIMIT ${limit}`

/** Makes a few of their accounts due. Settling an account fills its ledger. */
export const startFilling = (now: number): Statement =>
  repeatable(
    sql`UPDATE accounts SET due_at = min(coalesce(due_at, ${now}), ${now}) WHERE id IN (${listUnfilled(200)})`,
  )
