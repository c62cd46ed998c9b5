import { collectUsage, storeReadings } from '../../billing/usage/collect.ts'
import { abandonUsage } from '../../billing/usage/usage-sql.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import type { Logger } from '../../lib/log.ts'
import { countOf } from '../../lib/quantity.ts'
import { backoff, isoOf, MINUTE, SECOND, withTimeout } from '../../lib/time.ts'
import type { CallContext } from '../../model/backend.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { describeError } from '../errors/describe-error.ts'
import type { ErrorSource } from '../errors/error-sql.ts'
import { recordError } from '../errors/error-sql.ts'
import { viewOf } from '../lifecycle/view.ts'
import type { OpenResource } from '../open-resource.ts'
import { secretValuesOf } from '../open-resource.ts'

/** How often usage is collected from a resource that is in use. */
export const COLLECTION_INTERVAL = 15 * MINUTE

/** How long clean-up waits for usage that cannot be read. With a late queue, that is still within an hour. */
const LONGEST_WAIT_FOR_USAGE = 50 * MINUTE

/**
 * Runs before `converge`, so that usage is counted under the plan that it arose under. Returns whether all of it
 * was collected. What went wrong is stored at once, since `converge` may well fail too.
 */
export async function tryToCollectUsage(
  runtime: Runtime,
  opened: OpenResource,
  context: CallContext,
  timeout: number,
): Promise<boolean> {
  if (!viewOf(opened.record).isMetered) return true
  const report = (source: ErrorSource, problem: unknown): void => {
    const error = describeError(runtime, problem, secretValuesOf(opened.resource))
    const now = Date.now()
    runtime.background(
      'error record',
      runtime.db.batch(recordError(opened.record.id, source, error, now, now + COLLECTION_INTERVAL)),
    )
  }
  try {
    const collection = await withTimeout('usage', timeout, (signal) =>
      collectUsage(runtime, opened, { ...context, signal }),
    )
    const { faults = [], isIncomplete = false } = collection ?? {}
    if (faults.length === 0) return !isIncomplete
    context.log.error('usage is invalid', { faults: faults.slice(0, 10) })
    report(
      'reading',
      faults.length > 1 ? `${faults[0]} (and ${countOf(faults.length - 1, 'other row')})` : faults[0],
    )
  } catch (error) {
    context.log.warn('usage not collected', { error })
    report('usage', error)
  }
  return false
}

/** `destroy` may erase the counts. Returns how long it must still wait for them, or 0 once they are given up. */
export async function waitForLastUsage(
  runtime: Runtime,
  record: ResourceRecord,
  log: Logger,
): Promise<number> {
  const { id, attempts, createdAt, readyAt = createdAt, collectedAt = readyAt, deletedAt = 0 } = record
  const timeLeft = deletedAt + LONGEST_WAIT_FOR_USAGE - Date.now()
  if (timeLeft > 0) return Math.min(backoff(attempts, SECOND, 5 * MINUTE), timeLeft)

  // A gauge's last level is still billed for the days that could not be read.
  const noReadings = { totals: [], lifetimes: [], faults: [], hasEarly: false }
  const current = await runtime.db.first(findResource(id))
  await storeReadings(runtime, current ?? record, noReadings)
  await runtime.db.batch(abandonUsage(id, collectedAt))
  log.error('usage may be unbilled', { from: isoOf(collectedAt), to: isoOf(deletedAt) })
  return 0
}
