import { revokeResourceTokens } from '../../auth/tokens/token-sql.ts'
import { endPeriod } from '../../billing/plans/period-sql.ts'
import { spendNonce } from '../../db/nonce-sql.ts'
import { requireLive } from '../../db/resource-lookup-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { violated } from '../../db/statement.ts'
import type { Activity } from '../../db/timeline-sql.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import type { Requester } from '../../model/order.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import { queueWebhook } from '../../outbox/webhooks/webhook-sql.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { markDeleted } from '../resource-sql.ts'

/** Ends the resource, its tokens and its charges at once. The reconciler then cleans up until it succeeds. */
export const deletionStatements = (id: string, activity: Activity): Statement<unknown>[] => [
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
      ...deletionStatements(id, { at: Date.now(), actor, summary: 'Deleted' }),
    )
  } catch (error) {
    if (!violated(error, 'guard')) throw error
    await db.batch(spendNonce(nonce))
    throw noSuchExtension()
  }

  startCleanUp(runtime, id)
}

/** Call this once a deletion has been committed. */
export function startCleanUp(runtime: Runtime, id: string): void {
  runtime.rows.invalidate()
  enqueue(runtime, 'resource', id)
  enqueue(runtime, 'webhook', id)
}
