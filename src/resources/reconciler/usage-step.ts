import { askForUsage, collectUsage, storeReadings } from '../../billing/usage/collect.ts'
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
 * Asks the backend for usage, and never throws. The function that it returns stores the answer, or what went wrong,
 * and tells whether all of the usage was collected.
 */
export async function readUsage(
  runtime: Runtime,
  opened: OpenResource,
  context: CallContext,
  timeout: number,
): Promise<() => Promise<boolean>> {
  const { record, resource } = opened
  if (!viewOf(record).isMetered) return async () => true
  const asking = withTimeout('usage', timeout, (signal) =>
    askForUsage(runtime, opened, { ...context, signal }),
  )
  await Promise.allSettled([asking])

  const report = (source: ErrorSource, problem: unknown): void => {
    // Usage that has been given up has an alert of its own.
    if (record.unbilledSince !== undefined) return
    const error = describeError(runtime, problem, secretValuesOf(resource))
    const now = Date.now()
    runtime.background(
      'error record',
      runtime.db.batch(recordError(record.id, source, error, now, now + COLLECTION_INTERVAL)),
    )
  }
  return async () => {
    try {
      const rows = await asking
      const { faults = [], isIncomplete = false } = rows
        ? await collectUsage(runtime, record, rows.returned)
        : {}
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
  const current = (await runtime.db.first(findResource(id))) ?? record
  await storeReadings(runtime, current, noReadings, abandonUsage(current, collectedAt))
  log.error('usage may be unbilled', { from: isoOf(collectedAt), to: isoOf(deletedAt) })
  return 0
}
