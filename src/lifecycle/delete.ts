import type { Requester } from '../model/order.ts'
import { noSuchExtension } from '../model/refusals.ts'
import type { Runtime } from '../runtime.ts'
import { recordActivity } from '../store/activity.ts'
import { endPeriod } from '../store/billing.ts'
import { spendNonce } from '../store/nonces.ts'
import { markDeleted } from '../store/resources.ts'
import { revokeResourceTokens } from '../store/tokens.ts'
import { queueWebhook } from '../store/webhooks.ts'
import { ring } from './doorbell.ts'

/** Ends the resource, its tokens and its charges at once. The reconciler then cleans up until it succeeds. */
export async function deleteResource(
  runtime: Runtime,
  id: string,
  { actor, nonce }: Requester,
): Promise<void> {
  const now = Date.now()
  const [, , , [deleted]] = await runtime.db.batch(
    spendNonce(nonce),
    // These two do nothing for a resource that is already deleted, so they must come first.
    recordActivity(id, { at: now, actor, summary: 'Deleted' }),
    queueWebhook(id, 'resource.deleted', now),
    markDeleted(id, now),
    endPeriod(id, now),
    revokeResourceTokens(id, now),
  )
  if (!deleted) throw noSuchExtension()
  runtime.tokenCache.clear()
  runtime.resourceCache.forget(id)
  ring(runtime, 'resource', id)
  ring(runtime, 'webhook', id)
}
