import type { Requester } from '../model/order.ts'
import { noSuchExtension } from '../model/refusals.ts'
import type { Runtime } from '../runtime.ts'
import type { Activity } from '../store/activity.ts'
import { recordActivity } from '../store/activity.ts'
import { endPeriod } from '../store/billing.ts'
import { spendNonce } from '../store/nonces.ts'
import { markDeleted, requireLive } from '../store/resources.ts'
import type { Statement } from '../store/statement.ts'
import { violated } from '../store/statement.ts'
import { revokeResourceTokens } from '../store/tokens.ts'
import { queueWebhook } from '../store/webhooks.ts'
import { ring } from './doorbell.ts'

/** Ends the resource, its tokens and its charges at once. The reconciler then cleans up until it succeeds. */
export const deletionOf = (id: string, activity: Activity): Statement<unknown>[] => [
  // These two do nothing for a resource that is already deleted, so they must come first.
  recordActivity(id, activity),
  queueWebhook(id, 'resource.deleted', activity.at),
  markDeleted(id, activity.at),
  ...endPeriod(id, activity.at),
  revokeResourceTokens(id, activity.at),
]

export async function deleteResource(
  runtime: Runtime,
  id: string,
  { actor, nonce }: Requester,
): Promise<void> {
  const { db } = runtime
  try {
    await db.batch(
      spendNonce(nonce),
      requireLive(id),
      ...deletionOf(id, { at: Date.now(), actor, summary: 'Deleted' }),
    )
  } catch (error) {
    if (!violated(error, 'guard')) throw error
    await db.batch(spendNonce(nonce))
    throw noSuchExtension()
  }

  runtime.rows.doubt()
  ring(runtime, 'resource', id)
  ring(runtime, 'webhook', id)
}
