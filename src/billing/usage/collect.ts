import * as z from 'zod/mini'
import { backoff, DAY, dayOf, isoOf, MINUTE, SECOND, TIMED_OUT, within } from '../../lib/time.ts'
import type { CoreContext } from '../../model/backend.ts'
import { earliestBillableDay, firstOpenDay } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { RetryLater } from '../../model/signals.ts'
import { allowanceNotices } from '../../outbox/notices/compose.ts'
import { storeWithNotices } from '../../outbox/notices/deliver.ts'
import { ring } from '../../queue.ts'
import type { OpenResource } from '../../resources/open-resource.ts'
import { markMetered } from '../../resources/resource-sql.ts'
import type { Runtime } from '../../runtime.ts'
import { abandonUsage, recordUsage } from '../plans/period-sql.ts'
import { findStandings } from './quota-sql.ts'
import { standingsOf } from './quota-usage.ts'

/** How often usage is collected from a resource that is in use. */
export const COLLECTION_INTERVAL = 15 * MINUTE
/** How far back a backend is asked to report, before the last collection. */
const LOOK_BACK = 7 * DAY
const USAGE_TIMEOUT = 8 * SECOND
/** How long clean-up waits for usage that cannot be read. With a late queue, that is still within an hour. */
const LONGEST_WAIT_FOR_USAGE = 50 * MINUTE

export const readingsSchema = z.array(
  z.object({ day: z.iso.date(), meter: z.string(), total: z.int().check(z.gte(0)) }),
)

/**
 * Promises a collection after the use that is about to happen, so that a crash cannot leave it unbilled.
 * A busy resource costs one write in 50 minutes, and an idle one nothing.
 */
export async function expectUsage(runtime: Runtime, record: ResourceRecord): Promise<void> {
  const now = Date.now()
  if ((record.meteredUntil ?? 0) > now + 10 * MINUTE) return
  const until = now + 60 * MINUTE
  await runtime.db.batch(markMetered(record.id, until, now))
  record.meteredUntil = until
  ring(runtime, 'resource', record.id, now + 2 * SECOND)
}

/** Runs before the backend's step, so that usage is priced by the plan it arose under. Returns whether it worked. */
export async function tryToCollectUsage(
  runtime: Runtime,
  opened: OpenResource,
  context: CoreContext,
): Promise<boolean> {
  try {
    if ((await within(USAGE_TIMEOUT, collectUsage(runtime, opened, context))) !== TIMED_OUT) return true
    context.log.warn('usage not collected', { error: 'timed out' })
  } catch (error) {
    context.log.warn('usage not collected', { error })
  }
  return false
}

/** Holds back `destroy`, which may erase the counts, until they are read or have been waited for long enough. */
export async function collectLastUsage(
  runtime: Runtime,
  opened: OpenResource,
  context: CoreContext,
): Promise<void> {
  if (await tryToCollectUsage(runtime, opened, context)) return
  const { id, attempts, createdAt, readyAt = createdAt, collectedAt = readyAt, deletedAt = 0 } = opened.record
  const timeLeft = deletedAt + LONGEST_WAIT_FOR_USAGE - Date.now()
  if (timeLeft > 0) {
    const wait = Math.min(backoff(attempts, SECOND, 5 * MINUTE), timeLeft)
    throw new RetryLater('waiting for the last usage', wait / SECOND)
  }
  await runtime.db.batch(abandonUsage(id, collectedAt))
  context.log.error('usage may be unbilled', { from: isoOf(collectedAt), to: isoOf(deletedAt) })
}

async function collectUsage(
  runtime: Runtime,
  { record, resource }: OpenResource,
  context: CoreContext,
): Promise<void> {
  const { backend, db } = runtime
  if (!backend.usage || record.readyAt === undefined || record.usageClosed || record.disownedAt !== undefined)
    return
  const since = dayOf(Math.max(record.readyAt, (record.collectedAt ?? 0) - LOOK_BACK))
  const parsed = readingsSchema.safeParse(await backend.usage(resource, { ...context, since }))
  if (!parsed.success) {
    throw new TypeError(`the backend's usage is invalid at ${parsed.error.issues[0]?.path.join('.')}`)
  }
  const stray = parsed.data.find(
    ({ meter }) => !Object.values(backend.plans).some((plan) => plan.meters?.[meter]),
  )
  if (stray) context.log.error('usage of a meter that no plan has is not billed', { meter: stray.meter })
  const now = Date.now()
  const readings = parsed.data
    // Readings of older days may have been purged, and would then count again.
    .filter(({ day }) => day >= earliestBillableDay(now))
    .map((reading) => ({ ...reading, billedOn: reading.day < dayOf(now) ? firstOpenDay(now) : dayOf(now) }))
  const writes = recordUsage(record, readings, now)
  if (record.deletedAt !== undefined) return void (await db.batch(...writes))
  const facts = (await db.batch(...writes, findStandings(record.id, now))).at(-1) ?? []

  // Every collection asks again, so a failure here loses no notice, and an id that names its cause doubles none.
  const notices = await allowanceNotices(runtime, record, standingsOf(runtime, record, facts, now), now)
  if (notices.length > 0) await storeWithNotices(runtime, notices)
}
