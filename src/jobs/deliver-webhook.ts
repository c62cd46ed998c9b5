import { findStandings } from '../billing/usage/quota-sql.ts'
import { standingsOf } from '../billing/usage/quota-usage.ts'
import { violated } from '../db/statement.ts'
import { extensionReply } from '../fly/replies.ts'
import { postWebhook, WEBHOOK_TIMEOUT, type WebhookFailure, type WebhookNews } from '../fly/webhook-client.ts'
import { notFound } from '../lib/http-errors.ts'
import type { Standing } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import { recordAttempt } from '../outbox/webhooks/retry-policy.ts'
import {
  claimWebhook,
  findFailedWebhook,
  markResent,
  queueWebhook,
  type Snapshot,
  type WebhookRecord,
} from '../outbox/webhooks/webhook-sql.ts'
import { ring } from '../queue.ts'
import { openResource } from '../resources/open-resource.ts'
import { findResource } from '../resources/resource-sql.ts'
import type { Runtime } from '../runtime.ts'

/** Makes one attempt at a resource's oldest pending webhook, if it is due. */
export async function deliverWebhook(runtime: Runtime, resourceId: string): Promise<void> {
  const { db } = runtime
  const claimedAt = Date.now()
  const [[webhook], [record], facts] = await db.batch(
    claimWebhook(resourceId, claimedAt, claimedAt + 2 * WEBHOOK_TIMEOUT),
    findResource(resourceId),
    findStandings(resourceId, claimedAt),
  )
  // After a slow claim the attempt could outlast its lease, and land after a later webhook.
  if (!webhook || !record || Date.now() - claimedAt >= WEBHOOK_TIMEOUT) return

  const failure = await newsOf(runtime, webhook, record, standingsOf(runtime, record, facts, claimedAt)).then(
    (news) => postWebhook(runtime.settings, news),
    (error): WebhookFailure => ({ reason: 'The provider could not build it', error }),
  )
  await recordAttempt(runtime, record, webhook, failure)
}

async function newsOf(
  runtime: Runtime,
  { action, snapshot }: WebhookRecord,
  record: ResourceRecord,
  standings: Standing[],
): Promise<WebhookNews> {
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
    resource: extensionReply(then, standings, secrets),
  }
}

/** Queues the resource's present state in place of a failed webhook, whose own news may be stale by now. */
export async function resendWebhook(runtime: Runtime, id: number): Promise<void> {
  const { db } = runtime
  const missing = notFound('There is no such failed webhook.')
  const webhook = await db.first(findFailedWebhook(id))
  if (!webhook) throw missing
  const { resourceId } = webhook
  const now = Date.now()
  // Exactly one of the two applies, whenever the resource is deleted.
  await db
    .batch(
      ...markResent(id),
      queueWebhook(resourceId, webhook.action, now),
      queueWebhook(resourceId, 'resource.deleted', now, true),
    )
    .catch((error) => {
      throw violated(error, 'guard') ? missing : error
    })
  ring(runtime, 'webhook', resourceId)
}
