import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import type { WebhookAction } from '../../model/record.ts'

export interface WebhookRecord {
  id: number
  resourceId: string
  action: WebhookAction
  snapshot: string
  createdAt: number
  state: 'pending' | 'delivered' | 'failed' | 'resent'
  attempts: number
  lastError?: string
}

/** The parts of a resource that a webhook freezes. Secrets are read when it is sent, so no copy is kept. */
export interface Snapshot {
  version: 1
  name: string
  plan: string
  status: 'pending' | 'ready' | 'error'
  errorMessage: string | null
  primaryRegion: string | null
  readRegions: string
  /** Missing from the snapshots of earlier releases. */
  isSleeping?: number
}

const firstPending = (resourceId: string): Statement =>
  sql`(SELECT min(id) FROM webhooks WHERE resource_id = ${resourceId} AND state = 'pending')`

const SNAPSHOT = sql`json_object(
  'version', 1, 'name', name, 'plan', plan, 'status', status, 'errorMessage', error_message,
  'primaryRegion', primary_region, 'readRegions', read_regions, 'isSleeping', is_sleeping
)`

/** Announces the resource as it stands at this point of the batch, if it is live (or, if asked, deleted). */
export const queueWebhook = (
  resourceId: string,
  action: WebhookAction,
  now: number,
  whenDeleted = false,
): Statement => sql`
  INSERT INTO webhooks (resource_id, action, snapshot, created_at, due_at)
  SELECT id, ${action}, ${SNAPSHOT}, ${now}, iif(${firstPending(resourceId)} IS NULL, ${now}, NULL)
  FROM resources WHERE id = ${resourceId} AND (deleted_at IS NOT NULL) = ${whenDeleted}`

/** For new resources, which have no earlier webhook to wait for. */
export const queueWebhooks = (resourceIds: string[], action: WebhookAction, now: number): Statement => sql`
  INSERT INTO webhooks (resource_id, action, snapshot, created_at, due_at)
  SELECT id, ${action}, ${SNAPSHOT}, ${now}, ${now}
  FROM resources WHERE id IN (SELECT value FROM json_each(${JSON.stringify(resourceIds)}))`

const hasLater = sql`EXISTS (
  SELECT 1 FROM webhooks AS later WHERE later.resource_id = webhooks.resource_id AND state = 'pending' AND later.id > webhooks.id
)`

/** Moving `due_at` forward acts as a lease. `attempts` identifies the holder, so that a late one can change nothing. */
export function claimWebhook(resourceId: string, now: number, until: number): Statement<WebhookRecord> {
  const isDue = sql`(due_at <= ${now + CLOCK_SLACK} OR (gives_way AND ${hasLater}))`
  const claim = sql`
    UPDATE webhooks SET due_at = ${until}, overdue_since = NULL, gives_way = 0, attempts = attempts + 1
    WHERE id = ${firstPending(resourceId)} AND ${isDue} RETURNING *`
  return withReadBack(
    repeatable(claim),
    sql`SELECT * FROM webhooks WHERE id = ${firstPending(resourceId)} AND due_at = ${until}`,
  )
}

const stillHeld = ({ id, attempts }: WebhookRecord): Statement =>
  sql`id = ${id} AND attempts = ${attempts} AND state = 'pending'`

export interface Postponement {
  error: string
  dueAt: number
  action?: WebhookAction
  /** It ends as failed if a later webhook is waiting. */
  givesWay?: boolean
}

export function postponeWebhook(
  webhook: WebhookRecord,
  postponement: Postponement,
  now: number,
): Statement[] {
  const { error, dueAt, action = webhook.action, givesWay = false } = postponement
  const postpone = sql`
    UPDATE webhooks SET due_at = ${dueAt}, last_error = ${error}, action = ${action}, gives_way = ${givesWay}
    WHERE ${stillHeld(webhook)}`
  return givesWay
    ? [postpone, sql`${finishWebhook(webhook, 'failed', error, now)} AND ${hasLater}`]
    : [postpone]
}

export const finishWebhook = (
  webhook: WebhookRecord,
  state: 'delivered' | 'failed',
  error: string | undefined,
  now: number,
): Statement => sql`
  UPDATE webhooks SET
    state = ${state}, last_error = ${error}, due_at = NULL,
    purge_at = ${now + (state === 'failed' ? RETENTION.failedWebhooks : RETENTION.deliveredWebhooks)}
  WHERE ${stillHeld(webhook)}`

export const startNextWebhook = (resourceId: string, now: number): Statement =>
  sql`UPDATE webhooks SET due_at = ${now} WHERE id = ${firstPending(resourceId)} AND due_at IS NULL`

export const findNextAttempt = (resourceId: string): Statement<{ dueAt: number }> =>
  sql`SELECT due_at FROM webhooks WHERE id = ${firstPending(resourceId)} AND due_at IS NOT NULL`

/** Whether Fly has accepted any webhook since then. A delivery's `purge_at` tells when it was. */
export const hasAcceptedSince = (since: number, now: number): Statement => sql`EXISTS (
  SELECT 1 FROM webhooks WHERE purge_at BETWEEN ${since + RETENTION.deliveredWebhooks} AND ${now + RETENTION.deliveredWebhooks}
  AND +state = 'delivered' AND last_error IS NULL
)`

export const recentWebhooks = (resourceId: string, limit: number): Statement<WebhookRecord> =>
  sql`SELECT * FROM webhooks WHERE resource_id = ${resourceId} ORDER BY id DESC LIMIT ${limit}`

export const listFailedWebhooks = (after: number, limit: number): Statement<WebhookRecord> =>
  sql`SELECT * FROM webhooks WHERE state = 'failed' AND id > ${after} ORDER BY id LIMIT ${limit}`

export const findFailedWebhook = (id: number): Statement<WebhookRecord> =>
  sql`SELECT * FROM webhooks WHERE id = ${id} AND state = 'failed'`

export const markResent = (id: number): Statement[] => [
  guard('webhookHasFailed', sql`EXISTS (${findFailedWebhook(id)})`),
  sql`UPDATE webhooks SET state = 'resent' WHERE id = ${id}`,
]
