import { collectUsage } from '../../billing/usage/collect.ts'
import { abandonUsage } from '../../billing/usage/usage-sql.ts'
import { backoff, isoOf, MINUTE, SECOND, withTimeout } from '../../lib/time.ts'
import type { CallContext } from '../../model/backend.ts'
import { RetryLater } from '../../model/signals.ts'
import type { Runtime } from '../../runtime.ts'
import type { OpenResource } from '../open-resource.ts'

/** How often usage is collected from a resource that is in use. */
export const COLLECTION_INTERVAL = 15 * MINUTE

/** How long clean-up waits for usage that cannot be read. With a late queue, that is still within an hour. */
const LONGEST_WAIT_FOR_USAGE = 50 * MINUTE

/** Runs before the backend's step, so that usage is priced by the plan it arose under. Returns whether it worked. */
export async function tryToCollectUsage(
  runtime: Runtime,
  opened: OpenResource,
  context: CallContext,
  timeout: number,
): Promise<boolean> {
  try {
    await withTimeout('usage', timeout, (signal) => collectUsage(runtime, opened, { ...context, signal }))
    return true
  } catch (error) {
    context.log.warn('usage not collected', { error })
    return false
  }
}

/** Holds back `destroy`, which may erase the counts, until they are read or have been waited for long enough. */
export async function collectLastUsage(
  runtime: Runtime,
  opened: OpenResource,
  context: CallContext,
  timeout: number,
): Promise<void> {
  if (await tryToCollectUsage(runtime, opened, context, timeout)) return
  const { id, attempts, createdAt, readyAt = createdAt, collectedAt = readyAt, deletedAt = 0 } = opened.record
  const timeLeft = deletedAt + LONGEST_WAIT_FOR_USAGE - Date.now()
  if (timeLeft > 0) {
    const wait = Math.min(backoff(attempts, SECOND, 5 * MINUTE), timeLeft)
    throw new RetryLater('waiting for the last usage', wait / SECOND)
  }
  await runtime.db.batch(abandonUsage(id, collectedAt))
  context.log.error('usage may be unbilled', { from: isoOf(collectedAt), to: isoOf(deletedAt) })
}
