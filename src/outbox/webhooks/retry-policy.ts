// Decides from Fly's answer whether a webhook is done, is tried again, or has failed for good.

import type { Statement } from '../../db/statement.ts'
import type { WebhookFailure } from '../../fly/webhook-client.ts'
import { backoff, DAY, HOUR, SECOND } from '../../lib/time.ts'
import type { WebhookRecord } from './webhook-sql.ts'
import { finishWebhook, postponeWebhook } from './webhook-sql.ts'

const GIVE_UP_AFTER = 3 * DAY

/** What to store about an attempt, and what to log. */
interface AttemptOutcome {
  statements: Statement[]
  level: 'info' | 'warn' | 'error'
  message: string
  hasFailed?: boolean
}

export function outcomeOfAttempt(
  webhook: WebhookRecord,
  failure: WebhookFailure | undefined,
  now: number,
  /** It tells Fly of a resource that Fly did not order, so no other action could take its place. */
  isAnnouncement: boolean,
): AttemptOutcome {
  const { action, attempts, createdAt } = webhook
  if (!failure) {
    const statements = [finishWebhook(webhook, 'delivered', undefined, now)]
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
  if (verdict && action === 'resource.created' && !isAnnouncement) {
    const statements = postponeWebhook(webhook, { error, dueAt: now, action: 'resource.updated' }, now)
    return { statements, level: 'warn', message: 'webhook to be sent as an update' }
  }
  if (verdict === 'refused' || (verdict && isAnnouncement) || now - createdAt >= GIVE_UP_AFTER) {
    return {
      statements: [finishWebhook(webhook, 'failed', error, now)],
      level: 'error',
      message: 'webhook failed for good',
      hasFailed: true,
    }
  }

  const dueAt = now + Math.max(Math.min(retryAfter, GIVE_UP_AFTER), backoff(attempts, 2 * SECOND, HOUR))
  const statements = postponeWebhook(webhook, { error, dueAt, givesWay: verdict === 'unknown' }, now)
  return { statements, level: 'warn', message: 'webhook postponed' }
}
