import { markStale } from '../../billing/revenue/revenue-sql.ts'
import { selectRows } from '../../db/rows.ts'
import { inPieces, type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { firstEditableDay } from '../../model/billing-calendar.ts'
import type { ExportedAccount } from './row.ts'

// Carries an organization's trials, limit, credits and suspension through an export and an import.

/** In a query over `resources`: an ExportedAccount as JSON, with null for what it lacks. */
export function accountAsJson(firstOpenDay: Day): Statement {
  const owned = sql`organization_id = resources.organization_id`
  const storedUntil = sql`date(coalesce((SELECT closed_until FROM ledgers WHERE ${owned}), 0) / 1000, 'unixepoch')`
  return sql`json_object(
    'suspension', (SELECT reason FROM organization_suspensions WHERE ${owned}),
    'alertCents', (SELECT alert_cents FROM accounts WHERE id = resources.organization_id),
    'limit', json((SELECT json_object('day', day, 'cents', cents) FROM spending_limits WHERE ${owned} ORDER BY day DESC LIMIT 1)),
    'trials', json((SELECT json_group_array(json_object('plan', plan, 'startedAt', started_at, 'endsAt', ends_at)) FROM trials WHERE ${owned})),
    'credits', json((
      SELECT json_group_array(json_object('id', id, 'cents', cents, 'reason', reason, 'day', first_day, 'createdAt', created_at)) FROM (
        SELECT id, cents, reason, first_day, created_at FROM credit_balances WHERE ${owned}
        UNION ALL SELECT id, cents, reason, first_day, created_at FROM credits WHERE ${owned} AND first_day >= ${storedUntil}
      )
    )),
    'withdrawals', json((SELECT json_group_array(json_object('id', credit_id, 'cents', cents)) FROM credit_withdrawals WHERE ${owned})),
    'charges', json((
      SELECT json_group_array(json_object('id', id, 'cents', cents, 'reason', reason, 'day', day)) FROM one_off_charges
      WHERE ${owned} AND day >= ${firstOpenDay}
    ))
  )`
}

/** Adds what the database lacks. Whatever it has is at least as new as the export, or has been drawn on since. */
export function restoreAccounts(accounts: (ExportedAccount & { id: string })[], now: number): Statement[] {
  const day = firstEditableDay(now)
  const json = JSON.stringify(accounts)
  const all = sql`(SELECT value ->> 'id' AS organization, value AS account FROM json_each(${json}))`
  const each = (list: string): Statement => sql`${all}, json_each(account, ${`$.${list}`})`
  const hasNewerLimit = sql`account -> 'limit' IS NOT NULL AND NOT EXISTS (
    SELECT 1 FROM spending_limits WHERE organization_id = organization AND day >= account ->> '$.limit.day'
  )`
  return [
    markStale(
      accounts.map(({ id }) => id),
      now,
    ),
    sql`
      INSERT OR IGNORE INTO trials (organization_id, plan, started_at, ends_at)
      SELECT organization, value ->> 'plan', value ->> 'startedAt', value ->> 'endsAt' FROM ${each('trials')}`,
    sql`
      INSERT OR IGNORE INTO credits (organization_id, id, cents, reason, created_at, first_day)
      SELECT organization, value ->> 'id', value ->> 'cents', value ->> 'reason', value ->> 'createdAt', ${day} FROM ${each('credits')}`,
    sql`
      INSERT OR IGNORE INTO credit_withdrawals (organization_id, credit_id, day, cents)
      SELECT organization, value ->> 'id', ${day}, value ->> 'cents' FROM ${each('withdrawals')}`,
    // A charge whose day has closed since may have been billed from the database that was lost.
    sql`
      INSERT OR IGNORE INTO one_off_charges (organization_id, id, day, cents, reason)
      SELECT organization, value ->> 'id', value ->> 'day', value ->> 'cents', value ->> 'reason' FROM ${each('charges')}
      WHERE value ->> 'day' >= ${day}`,
    sql`
      UPDATE accounts SET alert_cents = coalesce(alert_cents, account ->> 'alertCents'),
        limit_cents = iif(${hasNewerLimit}, account ->> '$.limit.cents', limit_cents)
      FROM ${all} WHERE id = organization`,
    sql`
      INSERT OR IGNORE INTO spending_limits (organization_id, day, cents, charged_cents, waived_cents)
      SELECT organization, max(${day}, account ->> '$.limit.day'), account ->> '$.limit.cents', 0, 0 FROM ${all} WHERE ${hasNewerLimit}`,
  ]
}

export const restoreCounters = (
  counters: { resourceId: string; meter: string; value: number; excess: number }[],
): Statement[] =>
  inPieces(
    counters,
    (some) => sql`
    INSERT OR IGNORE INTO usage_counters (resource_id, meter, value, excess) ${selectRows(some, ['resourceId', 'meter', 'value', 'excess'])}`,
  )
