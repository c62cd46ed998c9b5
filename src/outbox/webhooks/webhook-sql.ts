import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { setOf } from '../../db/rows.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import type { Status, WebhookAction } from '../../model/record.ts'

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
  status: Status
  errorMessage: string | null
  primaryRegion: string | null
  readRegions: string
  /** Missing from the snapshots of earlier releases. */
  isSleeping?: number
}

const firstPending = (resourceId: string): Statement =>
  sql`(SELECT min(id) FROM webhooks WHERE resource_id = ${resourceId} AND state = 'pending')`

const HAS_PENDING = sql`EXISTS (SELECT 1 FROM webhooks WHERE resource_id = resources.id AND state = 'pending')`

const SNAPSHOT = sql`json_object(
  'version', 1, 'name', name, 'plan', plan, 'status', status, 'errorMessage', error_message,
  'primaryRegion', primary_region, 'readRegions', read_regions, 'isSleeping', is_sleeping
)`

/** Announces the resources as they stand at this point of the batch. `onlyIf` is a condition on their rows. */
export const queueWebhooks = (
  resourceIds: string[],
  action: WebhookAction,
  now: number,
  onlyIf: Statement = sql`true`,
): Statement => sql`
  INSERT INTO webhooks (resource_id, action, snapshot, created_at, due_at)
  SELECT id, ${action}, ${SNAPSHOT}, ${now}, iif(${HAS_PENDING}, NULL, ${now})
  FROM resources WHERE id IN ${setOf(resourceIds)} AND ${onlyIf}`

/** Announces a resource's present state again. One that was deleted and is live now has been restored. */
export const requeueWebhook = (resourceId: string, action: WebhookAction, now: number): Statement[] => [
  queueWebhooks(
    [resourceId],
    action === 'resource.deleted' ? 'resource.created' : action,
    now,
    sql`deleted_at IS NULL`,
  ),
  queueWebhooks([resourceId], 'resource.deleted', now, sql`deleted_at IS NOT NULL`),
]

export const dropPendingWebhooks = (resourceIds: string[]): Statement =>
  sql`DELETE FROM webhooks WHERE resource_id IN ${setOf(resourceIds)} AND state = 'pending'`

/** Before a restore is announced. Fly must hear of the deletion first, and its answer to no earlier webhook may count. */
export const dropAllButDeletions = (resourceId: string, now: number): Statement[] => [
  sql`DELETE FROM webhooks WHERE resource_id = ${resourceId} AND state = 'pending' AND action != 'resource.deleted'`,
  startNextWebhook(resourceId, now),
]

/** Drops a resource's webhooks. If one has been tried already, Fly may know of the resource, and gets a deletion instead. */
export function retractWebhooks(resourceId: string, now: number): Statement[] {
  const wasAnnounced = sql`EXISTS (SELECT 1 FROM webhooks WHERE resource_id = ${resourceId} AND attempts > 0)`
  return [
    sql`DELETE FROM webhooks WHERE resource_id = ${resourceId} AND NOT ${wasAnnounced}`,
    queueWebhooks([resourceId], 'resource.deleted', now, wasAnnounced),
  ]
}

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

/** Rolls the batch back unless Fly has accepted some webhook since then. A delivery's `purge_at` tells when it was. */
export const requireAcceptedSince = (since: number, now: number): Statement =>
  guard(
    'flyAcceptsWebhooks',
    sql`EXISTS (
  SELECT 1 FROM webhooks WHERE purge_at BETWEEN ${since + RETENTION.deliveredWebhooks} AND ${now + RETENTION.deliveredWebhooks}
  AND +state = 'delivered' AND last_error IS NULL
)`,
  )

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
