// Finds the cases of each concern. Every query has the same columns, so that one reader serves them all.

import { BACKLOG_PAGE, findDue, type WorkKind } from '../../db/due-work-sql.ts'
import type { FindingKind } from '../../db/finding-sql.ts'
import { type Statement, sql } from '../../db/statement.ts'
import { DAY, HOUR, MINUTE } from '../../lib/time.ts'
import type { Alert, IncidentKind } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
import { isFailingAt, isUnreadableAt } from '../../resources/errors/error-sql.ts'
import { IS_HELD } from '../../resources/holds/hold-sql.ts'

/** One thing that needs the operator. */
export interface Case {
  /** Of the resource, or of the hold, webhook or notice. */
  id: string
  resourceId?: string
  organizationId?: string
  detail?: string
  since?: number
  /** Otherwise it is listed, but raises no alert: it may yet pass by itself, or is old news. */
  isUrgent: number
}

const ofResources = (detail: Statement, since: Statement, isUrgent: Statement = sql`true`): Statement => sql`
  SELECT id, id AS resource_id, organization_id, ${detail} AS detail, ${since} AS since, ${isUrgent} AS is_urgent FROM resources`

export const DESTROY_DUE_AT = sql`coalesce(kept_until, deleted_at)`

const ofErrors = (isUrgent: Statement = sql`true`): Statement => sql`
  SELECT resource_id AS id, resource_id, NULL AS organization_id, error AS detail, failing_since AS since, ${isUrgent} AS is_urgent
  FROM backend_errors`

const OF_WEBHOOKS = sql`
  SELECT cast(id AS TEXT) AS id, resource_id, NULL AS organization_id, action || ': ' || last_error AS detail,
    created_at AS since, true AS is_urgent FROM webhooks`

export const findFailingSteps = (now: number): Statement<Case> =>
  sql`${ofErrors(sql`failing_since <= ${now - 2 * MINUTE}`)} WHERE ${isFailingAt(now)} AND source = 'step'`

export const findFailedRequests = (now: number): Statement<Case> =>
  sql`${ofErrors()} WHERE ${isFailingAt(now)} AND source = 'request'`

export const findUnreadableUsage = (now: number): Statement<Case> =>
  sql`${ofErrors()} WHERE ${isUnreadableAt(now)}`

export const findFailedResources = (): Statement<Case> =>
  sql`${ofResources(sql`error_message`, sql`NULL`)} WHERE status = 'error' AND error_message IS NOT suspension`

export const findHeldDeletions = (): Statement<Case> =>
  sql`${ofResources(sql`hold_reason`, sql`gone_at`)} INDEXED BY resources_gone WHERE ${IS_HELD}`

/**
 * Deleted an hour ago and still not destroyed, or pending with nothing on the timeline since `quietSince`. Only an
 * OperatorFault or a late queue keeps a resource pending for that long, and each of those has an alert of its own.
 */
export function findStuck(now: number, quietSince: number): Statement<Case> {
  const state = sql`printf('%s, after %d tries', status, attempts)`
  return sql`
    ${ofResources(state, DESTROY_DUE_AT)} WHERE status = 'deleting' AND ${DESTROY_DUE_AT} <= ${now - HOUR}
    UNION ALL ${ofResources(state, sql`NULL`, sql`false`)} WHERE status = 'pending'
    AND NOT EXISTS (SELECT 1 FROM activity WHERE resource_id = resources.id AND at > ${quietSince})`
}

/**
 * It is urgent if no queue handler has taken it although an earlier sweep enqueued it, or if there is more than the
 * next sweep will enqueue. Otherwise that sweep may yet put it right.
 */
export function findOverdue(now: number): Statement<Case> {
  const dueBy = now - 5 * MINUTE
  const since = sql`coalesce(overdue_since, due_at)`
  const isLate = sql`due_at <= ${now} AND ${since} <= ${dueBy}`
  const isUrgent = (kind: WorkKind): Statement =>
    sql`overdue_since IS NOT NULL OR EXISTS (${findDue(kind, dueBy)} LIMIT 1 OFFSET ${BACKLOG_PAGE})`
  return sql`
    ${ofResources(sql`'a step, while it is ' || status`, since, isUrgent('resource'))} WHERE ${isLate}
    UNION ALL SELECT resource_id, resource_id, NULL, 'a webhook', ${since}, ${isUrgent('webhook')} FROM webhooks WHERE ${isLate}
    UNION ALL SELECT id, NULL, nullif(organization_id, ${TO_OPERATOR}), 'a notice', ${since}, ${isUrgent('notice')}
      FROM notices WHERE ${isLate}
    UNION ALL SELECT id, NULL, id, 'the closing of its days', ${since}, ${isUrgent('account')} FROM accounts WHERE ${isLate}
    UNION ALL SELECT id, NULL, NULL, 'the job ' || id, ${since}, ${isUrgent('fleet')} FROM fleet_jobs WHERE ${isLate}`
}

export const findUnbilled = (now: number): Statement<Case> => sql`
  ${ofResources(sql`NULL`, sql`unbilled_since`, sql`${DESTROY_DUE_AT} >= ${now - DAY}`)}
  WHERE unbilled_since IS NOT NULL AND deleted_at >= ${now - 400 * DAY} AND ${DESTROY_DUE_AT} >= ${now - 30 * DAY}`

export const findOrphaned = (now: number): Statement<Case> =>
  sql`${ofResources(sql`NULL`, sql`disowned_at`)} WHERE disowned_at <= ${now + MINUTE} AND deleted_at IS NULL`

export const findHeldReadings = (now: number): Statement<Case> => sql`
  SELECT id, resource_id, NULL AS organization_id, held_at AS since, true AS is_urgent,
    printf('the meter %s of %s grew by %,d on %s', meter, resource_id, quantity, day) AS detail
  FROM held_usage WHERE held_at <= ${now + MINUTE}`

export const findPausedJobs = (): Statement<Case> => sql`
  SELECT id, NULL AS resource_id, NULL AS organization_id, created_at AS since, true AS is_urgent,
    printf('%s has stopped after %d of %d, at %s', id, done, total, last_error) AS detail
  FROM fleet_jobs WHERE state = 'paused'`

export const findFailedWebhooks = (): Statement<Case> => sql`${OF_WEBHOOKS} WHERE state = 'failed'`

/** No retry is more than three days ahead. */
export const findPendingWebhooks = (now: number): Statement<Case> =>
  sql`${OF_WEBHOOKS} WHERE due_at <= ${now + 4 * DAY} AND created_at <= ${now - 15 * MINUTE} AND last_error IS NOT NULL`

/** An alert that could not be sent raises no other, which would fail too. */
export const findFailedNotices = (): Statement<Case> => sql`
  SELECT id, resource_id, nullif(organization_id, ${TO_OPERATOR}) AS organization_id, subject || ': ' || last_error AS detail,
    created_at AS since, organization_id != ${TO_OPERATOR} AS is_urgent
  FROM notices WHERE state = 'failed'`

/** An incident counts as over when there has been no other for half an hour. */
export const findIncident = (kind: IncidentKind, now: number): Statement<Case> => sql`
  SELECT kind AS id, NULL AS resource_id, NULL AS organization_id, detail, at AS since, true AS is_urgent
  FROM incidents WHERE kind = ${kind} AND at >= ${now - 30 * MINUTE}`

export function findFindings(kind: FindingKind, now: number): Statement<Case> {
  const isOfResource = kind === 'billing-restored'
  return sql`
    SELECT subject_id AS id, iif(${isOfResource}, subject_id, NULL) AS resource_id, iif(${isOfResource}, NULL, subject_id) AS organization_id,
      detail, found_at AS since, found_at >= ${now - DAY} AS is_urgent
    FROM findings WHERE kind = ${kind}`
}

/** Counting stops here, so that a large outage does not make every sweep slow. */
export const MOST_COUNTED = 10_000

export interface ListedCase extends Case {
  kind: Alert['kind']
  /** Of all the cases of its kind. */
  count: number
  resourceName?: string
  organizationName?: string
}

export const listCases = (
  kind: Alert['kind'],
  cases: Statement<Case>,
  limit: number,
  onlyUrgent: boolean,
): Statement<ListedCase> => sql`
  SELECT ${kind} AS kind, count, listed.id, resource_id, resources.name AS resource_name, detail, since, is_urgent,
    organizations.name AS organization_name,
    coalesce(listed.organization_id, resources.organization_id) AS organization_id
  FROM (
    SELECT *, count(*) OVER () AS count
    FROM (SELECT * FROM (${cases}) WHERE is_urgent OR NOT ${onlyUrgent} LIMIT ${MOST_COUNTED}) LIMIT ${limit}
  ) AS listed LEFT JOIN resources ON resources.id = resource_id
  LEFT JOIN organizations ON organizations.id = coalesce(listed.organization_id, resources.organization_id)`

export const urgentOf = (cases: Statement<Case>): Statement<Case> =>
  sql`SELECT * FROM (${cases}) WHERE is_urgent`

export interface ErrorGroup {
  error: string
  count: number
  /** A JSON array of some of the resources. */
  ids: string
  since: number
}

/** A resource's own id does not set a message apart. */
const MESSAGE = sql`iif(length(id) > 3, replace(detail, id, '{id}'), detail)`

/** The cases that are in one group with the resource `example`. */
export const listGroup = (
  cases: Statement<Case>,
  example: string,
  after: string,
  limit: number,
): Statement<{ id: string; detail?: string }> => sql`
  SELECT id, detail FROM (${cases})
  WHERE ${MESSAGE} = (SELECT ${MESSAGE} FROM (${cases}) WHERE id = ${example}) AND +id > ${after} ORDER BY +id LIMIT ${limit}`

/** Cases by their detail, the most common first. */
export const groupCases = (
  cases: Statement<Case>,
  mostGroups: number,
  mostIds: number,
): Statement<ErrorGroup> => sql`
  SELECT iif(count(*) = 1, min(detail), message) AS error, count(*) AS count, min(since) AS since,
    json_group_array(id) FILTER (WHERE position <= ${mostIds}) AS ids
  FROM (
    SELECT *, row_number() OVER (PARTITION BY message ORDER BY id) AS position
    FROM (SELECT *, ${MESSAGE} AS message FROM (${cases}))
  ) GROUP BY message ORDER BY 2 DESC, 1 LIMIT ${mostGroups}`
