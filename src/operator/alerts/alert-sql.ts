import { guard } from '../../db/guards.ts'
import { setOf } from '../../db/rows.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { DAY } from '../../lib/time.ts'
import type { Alert, IncidentKind } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'

export const recordIncident = (kind: IncidentKind, detail: string, at: number): Statement =>
  repeatable(sql`
    INSERT INTO incidents (kind, detail, at)
    VALUES (${kind}, ${detail}, ${at})
    ON CONFLICT DO UPDATE SET detail = excluded.detail, at = excluded.at WHERE at < excluded.at`)

export interface OpenAlert {
  kind: Alert['kind']
  since: number
  alertedAt: number
  /** What the count is compared with. An earlier release stored none. */
  count?: number
}

export const findOpenAlerts = (kinds: string[]): Statement<OpenAlert> =>
  sql`SELECT * FROM alerts LEFT JOIN alert_counts USING (kind) WHERE kind IN ${setOf(kinds)}`

/** Rolls the batch back if another sweep has changed the alert since `before` was read. No `after` ends it. */
export function replaceOpenAlert(kind: string, before?: OpenAlert, after?: OpenAlert): Statement[] {
  const isAsRead = sql`(SELECT alerted_at FROM alerts WHERE kind = ${kind}) IS ${before?.alertedAt}`
  const writes = after
    ? [
        sql`INSERT OR REPLACE INTO alerts (kind, since, alerted_at) VALUES (${kind}, ${after.since}, ${after.alertedAt})`,
        sql`INSERT OR REPLACE INTO alert_counts (kind, count) VALUES (${kind}, ${after.count})`,
      ]
    : [sql`DELETE FROM alerts WHERE kind = ${kind}`, sql`DELETE FROM alert_counts WHERE kind = ${kind}`]
  return [guard('alertUnchanged', isAsRead), ...writes]
}

/** The oldest first, so that an alert goes out before the one that ends it. */
export const listDueAlerts = (now: number, limit: number): Statement<{ id: string }> => sql`
  SELECT id FROM notices WHERE due_at BETWEEN ${now - 4 * DAY} AND ${now} AND organization_id = ${TO_OPERATOR}
  ORDER BY created_at LIMIT ${limit}`
