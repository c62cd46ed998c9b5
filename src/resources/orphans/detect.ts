// A resource is orphaned if Fly does not know of it, which happens when our reply to its POST is lost.

import { violated } from '../../db/guards.ts'
import { HOUR } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { WebhookRecord } from '../../outbox/webhooks/webhook-sql.ts'
import { requireAcceptedSince } from '../../outbox/webhooks/webhook-sql.ts'
import type { Runtime } from '../../runtime.ts'
import { transition } from '../lifecycle/transition.ts'

/** At first Fly may not have stored our reply yet, so a 404 counts only once the webhook is this old. */
const ORPHANED_AFTER = HOUR

/**
 * Stops charging for a resource whose webhook Fly has again answered with 404. A wrong provider name gives 404
 * too, so Fly must have accepted some other webhook meanwhile. Nothing is deleted: that is the operator's choice.
 */
export async function detectOrphan(
  runtime: Runtime,
  record: ResourceRecord,
  webhook: WebhookRecord,
  reason: string,
): Promise<void> {
  const now = Date.now()
  const isRepeatedAnswer = webhook.lastError === reason && now - webhook.createdAt >= ORPHANED_AFTER
  const isInDoubt = (record.acknowledgedAt ?? record.disownedAt ?? record.deletedAt) === undefined
  if (!isRepeatedAnswer || !isInDoubt) return

  const summary = 'Stopped charging, since Fly.io does not know of this extension'
  try {
    const { after } = await transition(runtime, record, {
      events: [{ type: 'disowned', summary }],
      statements: [requireAcceptedSince(webhook.createdAt, now)],
    })
    if (after.disownedAt !== undefined)
      runtime.log.error('resource disowned by Fly', { resource_id: record.id })
  } catch (error) {
    if (!violated(error, 'flyAcceptsWebhooks')) throw error
  }
}
