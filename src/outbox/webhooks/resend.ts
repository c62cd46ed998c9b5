import { violated } from '../../db/guards.ts'
import { notFound } from '../../lib/http-errors.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { findFailedWebhook, markResent, queueWebhook } from './webhook-sql.ts'

/** Queues the resource's present state in place of a failed webhook, whose content may be stale by now. */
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
      throw violated(error, 'webhookHasFailed') ? missing : error
    })
  enqueue(runtime, 'webhook', resourceId)
}
