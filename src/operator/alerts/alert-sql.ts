import { guard } from '../../db/guards.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { DAY } from '../../lib/time.ts'
import type { Alert, IncidentKind } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
import { isFailingAt, isUnreadableAt } from '../../resources/errors/error-sql.ts'
import { IS_HELD } from '../../resources/holds/hold-sql.ts'

/** What a condition's query finds. The condition holds while `count` is above zero. */
export interface Sighting {
  count: number
  example?: string
}

/** Counting stops here, so that a large outage does not make every sweep slow. */
export const MOST_COUNTED = 10_000

const sight = (rows: Statement): Statement<Sighting> =>
  sql`SELECT count(*) AS count, min(example) AS example FROM (${rows} LIMIT ${MOST_COUNTED})`

export const sightFailing = (since: number, now: number): Statement<Sighting> =>
  sight(sql`
    SELECT error AS example FROM backend_errors WHERE ${isFailingAt(now)} AND source = 'step' AND failing_since <= ${since}`)

export const sightFailedRequests = (now: number): Statement<Sighting> =>
  sight(sql`SELECT error AS example FROM backend_errors WHERE ${isFailingAt(now)} AND source = 'request'`)

export const sightUnreadableUsage = (now: number): Statement<Sighting> =>
  sight(sql`SELECT error AS example FROM backend_errors WHERE ${isUnreadableAt(now)}`)

export const sightHeldUsage = (now: number): Statement<Sighting> =>
  sight(sql`
    SELECT printf('the meter %s of %s grew by %,d on %s', meter, resource_id, quantity, day) AS example FROM held_usage WHERE held_at <= ${now}`)

export const sightHeld = (): Statement<Sighting> =>
  sight(sql`SELECT hold_reason AS example FROM resources INDEXED BY resources_gone WHERE ${IS_HELD}`)

/** Work that an earlier sweep has enqueued again, and that still no queue handler has taken. */
export const sightOverdue = (since: number, now: number): Statement<Sighting> => sql`
  SELECT sum(count) AS count, NULL AS example FROM (
    ${sight(sql`SELECT NULL AS example FROM resources WHERE due_at <= ${now} AND overdue_since <= ${since}`)}
    UNION ALL
    ${sight(sql`SELECT NULL AS example FROM webhooks WHERE due_at <= ${now} AND overdue_since <= ${since}`)}
  )`

export const sightSlowCleanUp = (deletedBy: number): Statement<Sighting> =>
  sight(sql`SELECT id AS example FROM resources WHERE status = 'deleting' AND deleted_at <= ${deletedBy}`)

export const sightUnbilled = (deletedSince: number): Statement<Sighting> =>
  sight(
    sql`SELECT id AS example FROM resources WHERE unbilled_since IS NOT NULL AND deleted_at >= ${deletedSince}`,
  )

export const sightOrphaned = (now: number): Statement<Sighting> =>
  sight(sql`SELECT id AS example FROM resources WHERE disowned_at <= ${now} AND deleted_at IS NULL`)

export const sightFailedWebhooks = (): Statement<Sighting> =>
  sight(sql`SELECT last_error AS example FROM webhooks WHERE state = 'failed'`)

/** No retry is more than three days ahead. */
export const sightPendingWebhooks = (createdBy: number, now: number): Statement<Sighting> =>
  sight(sql`
    SELECT last_error AS example FROM webhooks
    WHERE due_at <= ${now + 4 * DAY} AND created_at <= ${createdBy} AND last_error IS NOT NULL`)

export const sightFailedNotices = (): Statement<Sighting> =>
  sight(
    sql`SELECT last_error AS example FROM notices WHERE state = 'failed' AND organization_id != ${TO_OPERATOR}`,
  )

export const sightIncident = (kind: IncidentKind, since: number): Statement<Sighting> =>
  sight(sql`SELECT detail AS example FROM incidents WHERE kind = ${kind} AND at >= ${since}`)

export const recordIncident = (kind: IncidentKind, detail: string, at: number): Statement =>
  repeatable(sql`
    INSERT INTO incidents (kind, detail, at)
    VALUES (${kind}, ${detail}, ${at})
    ON CONFLICT DO UPDATE SET detail = excluded.detail, at = excluded.at WHERE at < excluded.at`)

export interface OpenAlert {
  kind: Alert['kind']
  since: number
  alertedAt: number
}

export const findOpenAlerts = (kinds: string[]): Statement<OpenAlert> =>
  sql`SELECT * FROM alerts WHERE kind IN (SELECT value FROM json_each(${JSON.stringify(kinds)}))`

/** Rolls the batch back if another sweep has changed the alert since `before` was read. No `after` ends it. */
export const replaceOpenAlert = (kind: string, before?: OpenAlert, after?: OpenAlert): Statement[] => [
  guard('alertUnchanged', sql`(SELECT alerted_at FROM alerts WHERE kind = ${kind}) IS ${before?.alertedAt}`),
  after
    ? sql`
      INSERT OR REPLACE INTO alerts (kind, since, alerted_at)
      VALUES (${kind}, ${after.since}, ${after.alertedAt})`
    : sql`DELETE FROM alerts WHERE kind = ${kind}`,
]

/** The oldest first, so that an alert goes out before the one that ends it. */
export const listDueAlerts = (now: number, limit: number): Statement<{ id: string }> => sql`
  SELECT id FROM notices WHERE due_at BETWEEN ${now - 4 * DAY} AND ${now} AND organization_id = ${TO_OPERATOR}
  ORDER BY created_at LIMIT ${limit}`
