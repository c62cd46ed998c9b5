import { RETENTION } from '../../db/retention.ts'
import { selectRows } from '../../db/rows.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf, daysBetween, monthsBetween } from '../../lib/time.ts'
import { closedUntil } from '../../model/billing-calendar.ts'
import { linesIn } from '../ledger/line-sql.ts'
import type { BillRange } from './range.ts'

// What Fly has read of an organization's bill.

export function recordRead(organizationId: string, { from, to, asOf, start, end }: BillRange): Statement {
  const closedDays = daysBetween(start, Math.min(end, closedUntil(asOf)))
  const bitsOf = (month: string): number =>
    sumOf(
      closedDays.filter((day) => day.startsWith(month)),
      (day) => 2 ** (Number(day.slice(8)) - 1),
    )
  const months = monthsBetween(from, to).map((month) => ({ month, closedDays: bitsOf(month) }))
  return repeatable(sql`
    INSERT INTO bill_reads (month, closed_days, organization_id, read_at, read_to, purge_at)
    SELECT *, ${organizationId}, ${asOf}, ${dayOf(Math.min(Date.parse(to), asOf))}, ${asOf + RETENTION.billing}
    FROM (${selectRows(months, ['month', 'closedDays'])}) WHERE true
    ON CONFLICT DO UPDATE SET closed_days = closed_days | excluded.closed_days, read_at = excluded.read_at, read_to = excluded.read_to`)
}

export const findLastRead = (organizationId: string): Statement<{ readAt: number; readTo: Day }> =>
  sql`SELECT read_at, read_to FROM bill_reads WHERE organization_id = ${organizationId} ORDER BY read_at DESC LIMIT 1`

export interface UnreadCharges {
  firstDay: Day
  lastDay: Day
  cents: number
}

/** Finds a row if a month has closed days with charges that Fly has not read since they closed. */
export const sumUnread = (organizationId: string, month: string): Statement<UnreadCharges> => sql`
  SELECT min(day) AS first_day, max(day) AS last_day, total(cents) AS cents FROM ${linesIn(month)}
  WHERE organization_id = ${organizationId} AND cents != 0 AND NOT coalesce((
    SELECT (closed_days >> (substr(day, 9) - 1)) & 1 FROM bill_reads WHERE organization_id = ${organizationId} AND month = ${month}
  ), 0) HAVING count(*) > 0`
