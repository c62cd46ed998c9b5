// Each organization's bills, summed by day and plan, and the account that says how far that has got.

import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { DAY } from '../../lib/time.ts'
import { closedUntil, closingTimeOf } from '../../model/billing-calendar.ts'
import { withdrawNotices } from '../../outbox/notices/notice-sql.ts'
import { revenueIn } from '../history/packed-sql.ts'
import type { RatedAmendment } from '../rating/amended-rater.ts'

export interface Account {
  id: string
  settledUntil: number
  refreshedAt: number
  alertCents?: number
  limitCents?: number
  overLimitUntil?: number
  dueAt?: number
}

/** Stands in the place of a plan for what spending limits have waived. No plan's id has a space. */
export const WAIVED = 'waived usage'

export interface RevenueRow {
  day: Day
  /** Empty for credits, or else WAIVED. */
  plan: string
  cents: number
}

export const findAccount = (id: string): Statement<Account> => sql`SELECT * FROM accounts WHERE id = ${id}`

/** Of the accounts that still have charges coming, those whose figures are oldest. */
export const listStalestAccounts = (limit: number): Statement<Account> =>
  sql`SELECT * FROM accounts WHERE due_at IS NOT NULL ORDER BY refreshed_at LIMIT ${limit}`

/** Sets `alert_cents` or `limit_cents`, and makes the account due. */
export const setOnAccount = (
  id: string,
  column: Statement,
  cents: number | undefined,
  now: number,
): Statement => sql`
  INSERT INTO accounts (id, settled_until, ${column}, due_at) VALUES (${id}, ${closedUntil(now)}, ${cents}, ${now})
  ON CONFLICT DO UPDATE SET
    ${column} = excluded.${column}, due_at = excluded.due_at,
    settled_until = iif(due_at IS NULL, max(settled_until, excluded.settled_until), settled_until)`

/** Comes before periods that may start days from now, since their trigger would open the account only from then. */
export const openAccounts = (ids: string[], now: number): Statement => sql`
  INSERT INTO accounts (id, settled_until, due_at)
  SELECT value, ${closedUntil(now)}, ${closingTimeOf(closedUntil(now) + DAY)} FROM json_each(${JSON.stringify(ids)}) WHERE true
  ON CONFLICT DO UPDATE SET settled_until = max(settled_until, excluded.settled_until), due_at = excluded.due_at WHERE due_at IS NULL`

export const setSpendingAlert = (id: string, cents: number | undefined, now: number): Statement[] => [
  setOnAccount(id, sql`alert_cents`, cents, now),
  withdrawNotices(`spending ${id}`),
]

/** Finds a resource that may still cause a charge. */
export const findUndestroyed = (organizationId: string): Statement<object> =>
  sql`SELECT 1 FROM resources WHERE organization_id = ${organizationId} AND +status != 'deleted' LIMIT 1`

export interface Settlement {
  /** The days that `rows` replace. */
  days: Day[]
  rows: RevenueRow[]
  settledUntil: number
  refreshedAt: number
  dueAt: number
  quietUntil: number
  /** Nothing is left to settle, unless the organization has got a resource since. */
  mayRest: boolean
}

/** Rolls the batch back if the account has been settled, or its alert or limit changed, since it was read. */
export function settleAccount(account: Account, settlement: Settlement): Statement[] {
  const { id } = account
  const { days, rows, settledUntil, refreshedAt, dueAt, quietUntil, mayRest } = settlement
  const asRead = sql`(${account.settledUntil}, ${account.refreshedAt}, ${account.alertCents}, ${account.limitCents})`
  // Usage that was stored after the bill had been read has made the account due again.
  const nextDue = sql`iif(due_at = ${account.dueAt}, ${dueAt}, min(due_at, ${dueAt}))`
  const hasUnsettledAmendments = sql`EXISTS (SELECT 1 FROM usage_amendments WHERE organization_id = ${id} AND cents IS NULL)`
  return [
    guard(
      'accountUnchanged',
      sql`EXISTS (${findAccount(id)} AND (settled_until, refreshed_at, alert_cents, limit_cents) IS ${asRead})`,
    ),
    sql`DELETE FROM revenue WHERE day IN (SELECT value FROM json_each(${JSON.stringify(days)})) AND organization_id = ${id}`,
    sql`
      INSERT INTO revenue (day, organization_id, plan, cents, purge_at)
      SELECT value ->> 'day', ${id}, value ->> 'plan', value ->> 'cents', unixepoch(value ->> 'day') * 1000 + ${RETENTION.billing}
      FROM json_each(${JSON.stringify(rows)})`,
    sql`
      UPDATE accounts SET settled_until = ${settledUntil}, refreshed_at = ${refreshedAt}, quiet_until = ${quietUntil}, overdue_since = NULL,
        due_at = iif(${mayRest} AND NOT EXISTS (${findUndestroyed(id)}) AND NOT ${hasUnsettledAmendments}, NULL, ${nextDue})
      WHERE id = ${id}`,
  ]
}

export function settleAmendments(amendments: RatedAmendment[]): Statement {
  const rows = amendments.map(
    ({ resourceId, day, meter, usedOn, generation, correctionId, cents, billable, included }) => [
      ...[resourceId, day, meter, usedOn, generation, correctionId],
      ...[cents, billable, included].map(toStorable),
    ],
  )
  return sql`
    UPDATE usage_amendments SET cents = value ->> 6, billable = value ->> 7, included = value ->> 8
    FROM json_each(${JSON.stringify(rows)})
    WHERE (resource_id, day, meter, used_on, generation, correction_id)
      = (value ->> 0, value ->> 1, value ->> 2, value ->> 3, value ->> 4, value ->> 5)`
}

/** An earlier release took any reading, so an amount may be past what D1 can store or add up. */
export const toStorable = (amount: number): number =>
  Math.max(Math.min(amount, Number.MAX_SAFE_INTEGER), Number.MIN_SAFE_INTEGER)

export const sumRevenueByDayAndPlan = (month: string): Statement<RevenueRow> =>
  sql`SELECT day, plan, total(cents) AS cents FROM ${revenueIn(month)} GROUP BY day, plan`

export interface OrganizationRevenue {
  id: string
  name?: string
  /** After what spending limits have waived, and before credits, which are negative. */
  charged: number
  credited: number
}

const byOrganization = (month: string, after = ''): Statement => sql`
  SELECT organization_id AS id, (SELECT name FROM organizations WHERE id = organization_id) AS name,
    total(cents) FILTER (WHERE plan != '') AS charged, total(cents) FILTER (WHERE plan = '') AS credited
  FROM ${revenueIn(month)} WHERE organization_id > ${after} GROUP BY organization_id`

export const listTopOrganizations = (month: string, limit: number): Statement<OrganizationRevenue> =>
  sql`${byOrganization(month)} ORDER BY charged + credited DESC, 1 LIMIT ${limit}`

export const listOrganizationRevenue = (
  month: string,
  after: string,
  limit: number,
): Statement<OrganizationRevenue> => sql`${byOrganization(month, after)} ORDER BY 1 LIMIT ${limit}`
