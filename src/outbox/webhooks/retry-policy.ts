// What follows from Fly's answer to a webhook.

import { type Statement, violated } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import type { WebhookFailure } from '../../fly/webhook-client.ts'
import { backoff, DAY, HOUR, SECOND } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { ring } from '../../queue.ts'
import { acknowledge, disown } from '../../resources/orphans/orphan-sql.ts'
import type { Runtime } from '../../runtime.ts'
import type { WebhookRecord } from './webhook-sql.ts'
import { findNextAttempt, finishWebhook, postponeWebhook, startNextWebhook } from './webhook-sql.ts'

const GIVE_UP_AFTER = 3 * DAY
/** A 404 is taken at its word only after this long: at first, Fly may not have stored our reply yet. */
const DISOWN_AFTER = HOUR

interface Sequel {
  statements: Statement[]
  level: 'info' | 'warn' | 'error'
  message: string
}

function sequelOf(webhook: WebhookRecord, failure: WebhookFailure | undefined, now: number): Sequel {
  const { action, attempts, createdAt, resourceId } = webhook
  if (!failure) {
    const statements = [finishWebhook(webhook, 'delivered', undefined, now), acknowledge(resourceId, now)]
    return { statements, level: 'info', message: 'webhook delivered' }
  }

  const { reason: error, verdict, retryAfter = 0 } = failure
  if (verdict === 'unknown' && action === 'resource.deleted') {
    return {
      statements: [finishWebhook(webhook, 'delivered', error, now)],
      level: 'info',
      message: 'webhook not needed',
    }
  }
  // Fly may keep `resource.created` for resources that it does not know yet.
  if (verdict && action === 'resource.created') {
    const statements = postponeWebhook(webhook, { error, dueAt: now, action: 'resource.updated' }, now)
    return { statements, level: 'warn', message: 'webhook to be sent as an update' }
  }
  if (verdict === 'refused' || now - createdAt >= GIVE_UP_AFTER) {
    return {
      statements: [finishWebhook(webhook, 'failed', error, now)],
      level: 'error',
      message: 'webhook failed for good',
    }
  }

  const dueAt = now + Math.max(Math.min(retryAfter, GIVE_UP_AFTER), backoff(attempts, 2 * SECOND, HOUR))
  const statements = postponeWebhook(webhook, { error, dueAt, givesWay: verdict === 'unknown' }, now)
  return { statements, level: 'warn', message: 'webhook postponed' }
}

export async function recordAttempt(
  runtime: Runtime,
  record: ResourceRecord,
  webhook: WebhookRecord,
  failure: WebhookFailure | undefined,
): Promise<void> {
  const { id } = record
  const now = Date.now()
  const { statements, level, message } = sequelOf(webhook, failure, now)
  const results = await runtime.db.batch(...statements, startNextWebhook(id, now), findNextAttempt(id))
  runtime.log[level](message, {
    resource_id: id,
    action: webhook.action,
    attempt: webhook.attempts,
    ...failure,
  })

  const [next] = results.at(-1) as { dueAt: number }[]
  if (next) ring(runtime, 'webhook', id, next.dueAt)

  const wasUnknownBefore = webhook.lastError === failure?.reason && now - webhook.createdAt >= DISOWN_AFTER
  const isInDoubt = (record.acknowledgedAt ?? record.disownedAt ?? record.deletedAt) === undefined
  if (failure?.verdict === 'unknown' && wasUnknownBefore && isInDoubt)
    await stopCharging(runtime, webhook, now)
}

/** A wrong provider name gives 404 too. So this needs a webhook that was accepted meanwhile, and deletes nothing. */
async function stopCharging(
  { db, log }: Runtime,
  { resourceId, createdAt }: WebhookRecord,
  now: number,
): Promise<void> {
  const summary = 'Stopped charging, since Fly.io does not know of this extension'
  try {
    await db.batch(...disown(resourceId, createdAt, now), recordActivity(resourceId, { at: now, summary }))
    log.error('resource disowned by Fly', { resource_id: resourceId })
  } catch (error) {
    if (!violated(error, 'guard')) throw error
  }
}
