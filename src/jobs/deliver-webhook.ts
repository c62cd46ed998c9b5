import { findForQuotas, quotaUsageOf } from '../billing/quotas/quota-usage.ts'
import { firstRow } from '../db/results.ts'
import { extensionReply } from '../fly/replies.ts'
import {
  postWebhook,
  WEBHOOK_TIMEOUT,
  type WebhookContent,
  type WebhookFailure,
  webhookBodyOf,
} from '../fly/webhook-client.ts'
import { withTimeout } from '../lib/time.ts'
import type { QuotaUsage } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import { awaitsAcceptance } from '../model/record.ts'
import { outcomeOfAttempt } from '../outbox/webhooks/retry-policy.ts'
import {
  claimWebhook,
  findNextAttempt,
  type Snapshot,
  startNextWebhook,
  type WebhookRecord,
} from '../outbox/webhooks/webhook-sql.ts'
import { enqueue } from '../queue.ts'
import type { LifecycleEvent } from '../resources/lifecycle/events.ts'
import { transition } from '../resources/lifecycle/transition.ts'
import { openResource } from '../resources/open-resource.ts'
import { detectOrphan } from '../resources/orphans/detect.ts'
import type { Runtime } from '../runtime.ts'

/** Makes one attempt at a resource's oldest pending webhook, if it is due. */
export async function deliverWebhook(runtime: Runtime, resourceId: string): Promise<void> {
  const { db } = runtime
  const claimedAt = Date.now()
  const { webhook, record } = await db.batch({
    webhook: firstRow(claimWebhook(resourceId, claimedAt, claimedAt + 2 * WEBHOOK_TIMEOUT)),
    record: firstRow(findForQuotas(runtime, resourceId, claimedAt)),
  })
  if (!webhook || !record) return

  const timeLeft = (): number => claimedAt + WEBHOOK_TIMEOUT - Date.now()
  let { log } = runtime
  let body: string
  try {
    const content = await contentOf(runtime, webhook, record, quotaUsageOf(runtime, record, claimedAt))
    log = log.with({}, Object.values(content.resource.config ?? {}))
    body = await withTimeout('fly.webhook', WEBHOOK_TIMEOUT, () =>
      webhookBodyOf(runtime.settings, runtime.fly, content),
    )
  } catch (error) {
    return recordAttempt({ ...runtime, log }, record, webhook, {
      reason: 'The provider could not build it',
      error,
    })
  }
  // If D1 answered the claim late, this attempt could outlast its lease and reach Fly after a later webhook.
  if (timeLeft() > 0) await recordAttempt(runtime, record, webhook, await postWebhook(runtime, body))
}

async function contentOf(
  runtime: Runtime,
  { action, snapshot }: WebhookRecord,
  record: ResourceRecord,
  quotas: QuotaUsage[],
): Promise<WebhookContent> {
  const { errorMessage, primaryRegion, ...frozen }: Snapshot = JSON.parse(snapshot)
  const then = {
    ...record,
    ...frozen,
    // A resource that was ready was running the plan that it had then.
    runningPlan: frozen.status === 'ready' ? frozen.plan : record.runningPlan,
    errorMessage: errorMessage ?? undefined,
    primaryRegion: primaryRegion ?? undefined,
  }
  // A late webhook must not hand out credentials that were since rotated or deleted.
  const isLive = record.deletedAt === undefined && action !== 'resource.deleted'
  const secrets = isLive ? (await openResource(runtime, record)).secrets : undefined
  return {
    action,
    userId: record.userId,
    resource: extensionReply(then, quotas, secrets),
  }
}

async function recordAttempt(
  runtime: Runtime,
  record: ResourceRecord,
  webhook: WebhookRecord,
  failure: WebhookFailure | undefined,
): Promise<void> {
  const { id } = record
  const now = Date.now()
  const isAnnouncement = awaitsAcceptance(record) && webhook.action === 'resource.created'
  const { statements, level, message, hasFailed } = outcomeOfAttempt(webhook, failure, now, isAnnouncement)
  const events: LifecycleEvent[] = []
  if (!failure && webhook.action !== 'resource.deleted') events.push({ type: 'acknowledged' })
  if (isAnnouncement && hasFailed) {
    events.push({ type: 'disowned', summary: 'Fly.io did not accept this extension, so it is not charged' })
  }
  const { next } = await transition(runtime, record, {
    events,
    statements: [...statements, startNextWebhook(id, now)],
    reads: { next: firstRow(findNextAttempt(id)) },
  })
  runtime.log[level](message, {
    resource_id: id,
    action: webhook.action,
    attempt: webhook.attempts,
    ...failure,
  })

  if (next) enqueue(runtime, 'webhook', id, next.dueAt)
  if (failure?.verdict === 'unknown' && webhook.action !== 'resource.deleted')
    await detectOrphan(runtime, record, webhook, failure.reason)
}
