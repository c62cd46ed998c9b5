// An organization's account, which says when it is next settled, and the sums of its open days.

import { guard } from '../../db/guards.ts'
import { selectRows, setOf } from '../../db/rows.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, daysBetween, startOfDay } from '../../lib/time.ts'
import { closedUntil } from '../../model/billing-calendar.ts'
import { withdrawNotices } from '../../outbox/notices/notice-sql.ts'
import { linesIn } from '../ledger/line-sql.ts'

/** The sums of an open day are kept this long, by when the ledger has its lines. */
const RECENT = 3 * DAY

export interface Account {
  id: string
  /** How far release 0.3.0 had got. */
  settledUntil: number
  /** Zero or less while its figures are known to be out of date. */
  refreshedAt: number
  alertCents?: number
  limitCents?: number
  overLimitUntil?: number
  dueAt?: number
}

/** What stands in the place of a plan for the lines that have none. No plan's id is empty or has a space. */
export const NO_PLAN = { credit: '', waiver: 'waived usage', 'one-off': 'one-off charges' }

export interface RevenueRow {
  day: Day
  /** Or one of NO_PLAN. */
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
    ${column} = excluded.${column}, due_at = excluded.due_at`

/** After the operator's own change. Lowering `refreshed_at` also stops a settling that is under way. */
const staleAt = (now: number): Statement =>
  sql`refreshed_at = min(refreshed_at, 1) - 1, due_at = min(coalesce(due_at, ${now}), ${now})`

/** Has the accounts settled now, and before any other when revenue is next shown. */
export const markStale = (ids: string[], now: number): Statement => sql`
  INSERT INTO accounts (id, settled_until, due_at) SELECT value, ${closedUntil(now)}, ${now} FROM json_each(${JSON.stringify(ids)}) WHERE true
  ON CONFLICT DO UPDATE SET ${staleAt(now)}`

export const markStaleOf = (resourceId: string, now: number): Statement =>
  sql`UPDATE accounts SET ${staleAt(now)} WHERE id = (SELECT organization_id FROM resources WHERE id = ${resourceId})`

export const markStaleOnPlan = (plan: string, now: number): Statement =>
  sql`UPDATE accounts SET ${staleAt(now)} WHERE id IN (SELECT organization_id FROM resources WHERE plan = ${plan} AND deleted_at IS NULL)`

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
  refreshedAt: number
  dueAt: number
  quietUntil: number
  /** Nothing is left to settle, unless the organization has got a resource since. */
  mayRest: boolean
}

/** Rolls the batch back if the account has been settled, or its alert or limit changed, since it was read. */
export function settleAccount(account: Account, settlement: Settlement): Statement[] {
  const { id } = account
  const { days, rows, refreshedAt, dueAt, quietUntil, mayRest } = settlement
  const asRead = sql`(${account.refreshedAt}, ${account.alertCents}, ${account.limitCents})`
  // Usage that was stored after the bill had been read has made the account due again.
  const nextDue = sql`iif(due_at = ${account.dueAt}, ${dueAt}, min(due_at, ${dueAt}))`
  const hasAmendments = sql`EXISTS (SELECT 1 FROM usage_amendments WHERE organization_id = ${id})`
  return [
    guard(
      'accountUnchanged',
      sql`EXISTS (${findAccount(id)} AND (refreshed_at, alert_cents, limit_cents) IS ${asRead})`,
    ),
    sql`DELETE FROM revenue WHERE day IN ${setOf(days)} AND organization_id = ${id}`,
    sql`
      INSERT INTO revenue (day, plan, cents, organization_id, purge_at)
      SELECT *, ${id}, unixepoch(day) * 1000 + ${RECENT} FROM (${selectRows(rows, ['day', 'plan', 'cents'])})`,
    sql`
      UPDATE accounts SET refreshed_at = ${refreshedAt}, quiet_until = ${quietUntil}, overdue_since = NULL,
        due_at = iif(${mayRest} AND NOT EXISTS (${findUndestroyed(id)}) AND NOT ${hasAmendments}, NULL, ${nextDue})
      WHERE id = ${id}`,
  ]
}

/** An earlier release took any reading, so an amount may be past what D1 can store or add up. */
export const toStorable = (amount: number): number =>
  Math.max(Math.min(amount, Number.MAX_SAFE_INTEGER), Number.MIN_SAFE_INTEGER)

const PLAN_OF_LINE = sql`CASE kind WHEN 'waiver' THEN ${NO_PLAN.waiver} WHEN 'one-off' THEN ${NO_PLAN['one-off']} ELSE plan END`

/** The sums of a day that has just closed become those of its stored lines. */
export const finishRevenue = (id: string, day: Day): Statement[] => [
  sql`DELETE FROM revenue WHERE day = ${day} AND organization_id = ${id}`,
  sql`
    INSERT INTO revenue (day, plan, cents, organization_id, purge_at)
    SELECT day, ${PLAN_OF_LINE}, CAST(total(cents) AS INTEGER), ${id}, ${Date.parse(day) + RECENT} FROM ${linesIn(day.slice(0, 7))}
    WHERE organization_id = ${id} AND day = ${day} GROUP BY 2 HAVING total(cents) != 0`,
]

/** A month's lines: those that the ledger has, and for the days that it does not, the sums from the last settling. */
function revenueIn(month: string, now: number, isWanted: Statement): Statement {
  const recentDays = daysBetween(startOfDay(now - RECENT + DAY), now + 1).filter((day) =>
    day.startsWith(month),
  )
  const isUnstored = sql`unixepoch(day) * 1000 >= coalesce((SELECT closed_until FROM ledgers WHERE organization_id = revenue.organization_id), 0)`
  return sql`(
    SELECT day, ${PLAN_OF_LINE} AS plan, cents FROM ${linesIn(month)} WHERE ${isWanted}
    UNION ALL SELECT day, plan, cents FROM revenue WHERE day IN ${setOf(recentDays)} AND ${isWanted} AND ${isUnstored}
  )`
}

export const sumRevenueByDayAndPlan = (month: string, now: number): Statement<RevenueRow> =>
  sql`SELECT day, plan, total(cents) AS cents FROM ${revenueIn(month, now, sql`true`)} GROUP BY day, plan HAVING total(cents) != 0`

export interface OrganizationRevenue {
  id: string
  name?: string
  /** After what spending limits have waived, and before credits, which are negative. */
  charged: number
  credited: number
}

/** It goes by the accounts in order of id, so that a page reads only its own organizations' lines. */
function byOrganization(month: string, now: number, after: string, limit: number): Statement {
  const sums = sql`json_array(total(cents) FILTER (WHERE plan != ''), total(cents) FILTER (WHERE plan = ''))`
  return sql`
    SELECT id, (SELECT name FROM organizations WHERE id = summed.id) AS name, sums ->> 0 AS charged, sums ->> 1 AS credited FROM (
      SELECT id, (SELECT ${sums} FROM ${revenueIn(month, now, sql`organization_id = accounts.id`)}) AS sums
      FROM accounts WHERE id > ${after} ORDER BY id LIMIT ${limit} OFFSET 0
    ) AS summed`
}

export const listTopOrganizations = (
  month: string,
  now: number,
  limit: number,
): Statement<OrganizationRevenue> =>
  sql`${byOrganization(month, now, '', -1)} WHERE charged != 0 ORDER BY charged + credited DESC, 1 LIMIT ${limit}`

/** Those with no charges are listed too. */
export const listOrganizationRevenue = (
  month: string,
  now: number,
  after: string,
  limit: number,
): Statement<OrganizationRevenue> => sql`${byOrganization(month, now, after, limit)}`
