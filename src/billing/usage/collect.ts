import * as z from 'zod/mini'
import { DAY, dayOf } from '../../lib/time.ts'
import type { CoreContext, Resource } from '../../model/backend.ts'
import { earliestBillableDay, firstOpenDay } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { storeWithNotices } from '../../outbox/notices/store.ts'
import type { Runtime } from '../../runtime.ts'
import { allowanceNotices } from '../quotas/allowance-notices.ts'
import { findQuotaFacts } from '../quotas/quota-sql.ts'
import { quotaUsageOf } from '../quotas/quota-usage.ts'
import { recordUsage } from './usage-sql.ts'

/** How far back a backend is asked to report, before the last collection. */
const LOOK_BACK = 7 * DAY

export const readingsSchema = z.array(
  z.object({ day: z.iso.date(), meter: z.string(), total: z.int().check(z.gte(0)) }),
)

/** Asks the backend for a resource's daily totals, and stores what they have grown by. */
export async function collectUsage(
  runtime: Runtime,
  { record, resource }: { record: ResourceRecord; resource: Resource },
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
  const facts = (await db.batch(...writes, findQuotaFacts(record.id, now))).at(-1) ?? []

  // Every collection asks again, so a failure here loses no notice, and an id that names its cause doubles none.
  const notices = await allowanceNotices(runtime, record, quotaUsageOf(runtime, record, facts, now), now)
  if (notices.length > 0) await storeWithNotices(runtime, notices)
}
