import { findQuotaFacts } from '../billing/quotas/quota-sql.ts'
import { quotaUsageOf } from '../billing/quotas/quota-usage.ts'
import { findResource } from '../db/resource-lookup-sql.ts'
import { extensionReply } from '../fly/replies.ts'
import {
  postWebhook,
  WEBHOOK_TIMEOUT,
  type WebhookContent,
  type WebhookFailure,
} from '../fly/webhook-client.ts'
import type { QuotaUsage } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import { outcomeOfAttempt } from '../outbox/webhooks/retry-policy.ts'
import {
  claimWebhook,
  findNextAttempt,
  type Snapshot,
  startNextWebhook,
  type WebhookRecord,
} from '../outbox/webhooks/webhook-sql.ts'
import { enqueue } from '../queue.ts'
import { openResource } from '../resources/open-resource.ts'
import { detectOrphan } from '../resources/orphans/detect.ts'
import { acknowledge } from '../resources/orphans/orphan-sql.ts'
import type { Runtime } from '../runtime.ts'

/** Makes one attempt at a resource's oldest pending webhook, if it is due. */
export async function deliverWebhook(runtime: Runtime, resourceId: string): Promise<void> {
  const { db } = runtime
  const claimedAt = Date.now()
  const [[webhook], [record], facts] = await db.batch(
    claimWebhook(resourceId, claimedAt, claimedAt + 2 * WEBHOOK_TIMEOUT),
    findResource(resourceId),
    findQuotaFacts(resourceId, claimedAt),
  )
  // If D1 answered the claim late, this attempt could outlast its lease and reach Fly after a later webhook.
  if (!webhook || !record || Date.now() - claimedAt >= WEBHOOK_TIMEOUT) return

  const failure = await contentOf(
    runtime,
    webhook,
    record,
    quotaUsageOf(runtime, record, facts, claimedAt),
  ).then(
    (content) => postWebhook(runtime.settings, content),
    (error): WebhookFailure => ({ reason: 'The provider could not build it', error }),
  )
  await recordAttempt(runtime, record, webhook, failure)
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
  const secrets = record.deletedAt === undefined ? (await openResource(runtime, record)).secrets : undefined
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
  const { statements, level, message } = outcomeOfAttempt(webhook, failure, now)
  const results = await runtime.db.batch(
    ...statements,
    failure ? undefined : acknowledge(id, now),
    startNextWebhook(id, now),
    findNextAttempt(id),
  )
  runtime.log[level](message, {
    resource_id: id,
    action: webhook.action,
    attempt: webhook.attempts,
    ...failure,
  })

  const [next] = results.at(-1) as { dueAt: number }[]
  if (next) enqueue(runtime, 'webhook', id, next.dueAt)

  if (failure?.verdict === 'unknown') await detectOrphan(runtime, record, webhook, failure.reason)
}
