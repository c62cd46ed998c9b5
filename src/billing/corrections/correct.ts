// The operator sets a day's total. An open day just becomes right, and a closed one is amended on an open day.

import * as z from 'zod/mini'
import { violated } from '../../db/guards.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import { sql } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import { sumOf } from '../../lib/collections.ts'
import { day, id, label } from '../../lib/fields.ts'
import { badRequest, conflict } from '../../lib/http-errors.ts'
import { formatQuantity } from '../../lib/quantity.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf } from '../../lib/time.ts'
import { earliestBillableDay, firstEditableDay, firstOpenDay } from '../../model/billing-calendar.ts'
import { OPERATOR } from '../../model/order.ts'
import { findMeter } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import { saveLimitSums } from '../limits/limit-sql.ts'
import { markStale } from '../revenue/revenue-sql.ts'
import type { PlanHistory, UsageEntry } from '../usage/entries.ts'
import { entriesOf, entryOfUsage, periodAt } from '../usage/entries.ts'
import type { KnownDay } from '../usage/growth.ts'
import { overrule } from '../usage/growth.ts'
import { findHeldOf } from '../usage/hold-sql.ts'
import { isTooLargeToCompute } from '../usage/holds.ts'
import { recordUsage } from '../usage/record.ts'
import { meterOn, withRemovedMeters } from '../usage/removed-meters.ts'
import {
  addCounterExcess,
  claimUsageVersion,
  findKnownDays,
  findResourcePeriods,
  LARGEST_QUANTITY,
  saveCounter,
  saveKnownDays,
} from '../usage/usage-sql.ts'
import type { BilledPart, Correction } from './correction-sql.ts'
import {
  dropEmptyUsage,
  findBilledParts,
  findCorrection,
  insertCorrection,
  requireBilled,
} from './correction-sql.ts'
import { priceChange } from './price-change.ts'

export const correctionRequest = z.lazy(() =>
  z.strictObject(
    {
      id,
      day,
      meter: label,
      total: z
        .int('must be a whole number')
        .check(z.refine((total) => total >= 0 && total <= LARGEST_QUANTITY, 'must be from 0 to 2^48')),
      reason: label,
      dry_run: z.optional(z.boolean()),
    },
    'takes only id, day, meter, total, reason and dry_run',
  ),
)

export type CorrectionRequest = z.output<typeof correctionRequest>

const MAX_TRIES = 5

/** The same id again changes nothing, and returns the correction that it has. */
export async function correctUsage(
  runtime: Runtime,
  resourceId: string,
  request: CorrectionRequest,
): Promise<Correction> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    try {
      return await tryToCorrect(await withRemovedMeters(runtime, [request]), resourceId, request)
    } catch (error) {
      if (!violated(error, 'usageUnchanged')) throw error
    }
  }
  throw conflict("The day's usage is still changing. Try again.")
}

async function tryToCorrect(
  runtime: Runtime,
  resourceId: string,
  request: CorrectionRequest,
): Promise<Correction> {
  const { db, plans } = runtime
  const { id, day, meter, total, reason } = request
  const { record, earlier, parts, known, periods, allHeld } = await db.batch({
    record: firstRow(findResource(resourceId)),
    earlier: firstRow(findCorrection(resourceId, id)),
    parts: findBilledParts(resourceId, day, meter),
    known: firstRow(sql<KnownDay>`${findKnownDays(resourceId, day, day)} AND meter = ${meter}`),
    periods: findResourcePeriods([resourceId]),
    allHeld: findHeldOf(resourceId),
  })
  if (!record) throw noSuchExtension()
  if (earlier) return repeatOf(earlier, request)
  const held = allHeld.filter((hold) => hold.day === day && hold.meter === meter)
  const hasUsage = parts.length > 0 || known !== undefined || held.length > 0
  assertCorrectable(runtime, record, request, hasUsage)

  // An earlier release billed late usage on another day, which leaves only the reading to tell of it.
  const billed = sumOf(parts, ({ quantity }) => quantity)
  const previousTotal = Math.max(billed, known?.total ?? 0)
  const change = total - previousTotal
  const history = { record, periods, plans }
  const billedOn = billingDayOf(day, parts, Date.now())
  const entries = entriesOfChange(history, parts, request, change).map((entry) => ({
    ...entry,
    day: billedOn,
    correctionId: id,
    reason,
  }))
  const { cents, ratedCents, limitsNow } = await priceChange(runtime, record, entries)
  if (isTooLargeToCompute({ quantity: change, cents: ratedCents })) {
    throw badRequest('total is too large to bill: it would add more than a billion dollars.')
  }
  const correction = { id, day, meter, total, previousTotal, cents }
  if (request.dry_run) return correction

  const now = Date.now()
  const { organizationId } = record
  const { label = meter, unit = '' } = findMeter(plans, meter) ?? {}
  const summary = `Corrected ${label} on ${day} from ${formatQuantity(previousTotal, unit)} to ${formatQuantity(total, unit)}: ${reason}`
  const heldReading = held.find(({ source }) => source === 'total')?.reading
  const heldCounter = held.find(({ source }) => source === 'lifetime')
  await recordUsage(runtime, {
    records: [record],
    entries,
    endedHolds: held,
    guards: [...claimUsageVersion(record), requireBilled(resourceId, day, meter, billed)],
    statements: [
      insertCorrection(resourceId, correction, now),
      billedOn === day ? dropEmptyUsage(resourceId, day) : undefined,
      ...saveKnownDays(resourceId, [overrule(day, meter, known, change, heldReading)], now),
      heldCounter && saveCounter(resourceId, meter, { value: heldCounter.reading }),
      addCounterExcess(resourceId, meter, (heldCounter?.quantity ?? 0) - change),
      recordActivity(resourceId, { at: now, ...OPERATOR, summary }),
      ...limitsNow
        .filter((limit) => limit.day >= billedOn)
        .map((limit) => saveLimitSums(organizationId, limit)),
      markStale([organizationId], now),
    ],
  })
  return correction
}

function repeatOf(earlier: Correction, { day, meter, total }: CorrectionRequest): Correction {
  if (earlier.day === day && earlier.meter === meter && earlier.total === total) return earlier
  throw conflict(
    `That id set ${earlier.meter} on ${earlier.day} to ${earlier.total} already, so nothing was changed.`,
  )
}

function assertCorrectable(
  { plans }: Runtime,
  record: ResourceRecord,
  { day, meter }: CorrectionRequest,
  hasUsage: boolean,
): void {
  const now = Date.now()
  if (day < earliestBillableDay(now)) throw badRequest(`day must be ${earliestBillableDay(now)} or later.`)
  if (hasUsage) return
  if (!meterOn(plans, meter, day)) throw badRequest('meter must be one that a plan has.')
  if (record.readyAt === undefined) throw badRequest('The resource has never been ready, so it has no usage.')
  const [first, last] = [dayOf(record.readyAt), dayOf(record.deletedAt ?? now)]
  if (day < first || day > last)
    throw badRequest(`day must be from ${first} to ${last}, while the resource existed.`)
}

/** More usage is shared among the day's plans as late usage is. Less comes off the latest plan first. */
function entriesOfChange(
  history: PlanHistory,
  parts: BilledPart[],
  { day, meter }: CorrectionRequest,
  change: number,
): UsageEntry[] {
  const { record } = history
  if (change === 0) return []
  const now = Date.now()
  if (change > 0)
    return entriesOf(
      history,
      { day, meter, quantity: change },
      { since: 0, now, firstOpen: firstEditableDay(now) },
    )

  let left = -change
  const entries = parts.toReversed().map((part) => {
    const quantity = Math.min(left, part.quantity)
    left -= quantity
    return entryOfUsage(record, part, { day, meter, quantity: -quantity }, day)
  })
  const rest = entryOfUsage(
    record,
    periodAt(history, Date.parse(day) + DAY - 1),
    { day, meter, quantity: -left },
    day,
  )
  return [...entries, rest].filter(({ quantity }) => quantity !== 0)
}

/** Between 00:30 and 00:55, late usage for yesterday is billed today. A correction must not come before it. */
function billingDayOf(day: Day, parts: BilledPart[], now: number): Day {
  const isAmended = parts.some(({ isAmended }) => isAmended)
  if (day >= firstEditableDay(now) && !isAmended) return day
  return isAmended && day < firstOpenDay(now) ? firstOpenDay(now) : firstEditableDay(now)
}
