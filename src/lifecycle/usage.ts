import * as z from 'zod/mini'
import { earliestBillableDay, firstOpenDay } from '../billing/calendar.ts'
import { DAY, dayOf, MINUTE, SECOND } from '../lib/time.ts'
import type { StepContext } from '../model/backend.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { Runtime } from '../runtime.ts'
import { recordUsage } from '../store/billing.ts'
import { markMetered } from '../store/resources.ts'
import { ring } from './doorbell.ts'
import type { OpenResource } from './resource.ts'

/** How often usage is collected from a resource that is in use. */
export const COLLECTION_INTERVAL = 15 * MINUTE
/** How far back a backend is asked to report, before the last collection. */
const LOOK_BACK = 7 * DAY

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

/** Runs before the backend's step, so that usage is priced by the plan it arose under and outlives `destroy`. */
export async function collectUsage(
  runtime: Runtime,
  { record, resource }: OpenResource,
  context: StepContext<object>,
): Promise<void> {
  const { backend, db } = runtime
  if (!backend.usage || record.readyAt === undefined || record.usageClosed) return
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
  await db.batch(...recordUsage(record, readings, now))
}
