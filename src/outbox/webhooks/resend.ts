import { violated } from '../../db/guards.ts'
import { notFound } from '../../lib/http-errors.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { findFailedWebhook, markResent, requeueWebhook } from './webhook-sql.ts'

/** Queues the resource's present state in place of a failed webhook, whose content may be stale by now. */
export async function resendWebhook(runtime: Runtime, id: number): Promise<void> {
  const { db } = runtime
  const missing = notFound('There is no such failed webhook.')
  const webhook = await db.first(findFailedWebhook(id))
  if (!webhook) throw missing
  const { resourceId } = webhook
  await db
    .batch(...markResent(id), ...requeueWebhook(resourceId, webhook.action, Date.now()))
    .catch((error) => {
      throw violated(error, 'webhookHasFailed') ? missing : error
    })
  enqueue(runtime, 'webhook', resourceId)
}
