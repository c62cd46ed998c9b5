// Ends a hold on usage: by the operator's choice, or by billing it once its time is up.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { violated } from '../../db/guards.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import { conflict, notFound } from '../../lib/http-errors.ts'
import { firstOpenDay } from '../../model/billing-calendar.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import { markStale } from '../revenue/revenue-sql.ts'
import { rememberGrowths } from '../usage/collect.ts'
import { entriesOf } from '../usage/entries.ts'
import { growthOfTotal, overrule } from '../usage/growth.ts'
import type { HeldUsage } from '../usage/hold-sql.ts'
import { findHeldUsage, keepForOperator } from '../usage/hold-sql.ts'
import { isTooLargeToCompute } from '../usage/holds.ts'
import { recordUsage } from '../usage/record.ts'
import { withRemovedMeters } from '../usage/removed-meters.ts'
import {
  addCounterExcess,
  claimUsageVersion,
  findKnownDays,
  findResourcePeriods,
} from '../usage/usage-sql.ts'

export type HoldDecision = 'accept' | 'reject'

export async function resolveHold(runtime: Runtime, id: string, decision: HoldDecision): Promise<void> {
  const hold = await runtime.db.first(findHeldUsage(id))
  if (!hold) throw notFound('There is no such held usage. A lower reading may have replaced it.')
  if (decision === 'accept' && isTooLargeToCompute(hold)) {
    throw conflict("That is too large to bill. Reject it, or correct the day's total.")
  }
  await endHoldWith(runtime, hold, decision).catch((error) => {
    throw violated(error, 'usageUnchanged')
      ? conflict('The usage has just changed. Look at it again.')
      : error
  })
}

/** The queue's part. If this loses a race, the hold stays due, and the sweep enqueues it again. */
export async function billOverdueHold(runtime: Runtime, id: string): Promise<void> {
  const hold = await runtime.db.first(findHeldUsage(id))
  if (hold?.dueAt === undefined || hold.dueAt > Date.now() + CLOCK_SLACK) return
  if (isTooLargeToCompute(hold)) return void (await runtime.db.batch(keepForOperator(id)))
  await endHoldWith(runtime, hold, 'accept').catch((error) => {
    if (!violated(error, 'usageUnchanged')) throw error
  })
}

async function endHoldWith(runtime: Runtime, hold: HeldUsage, decision: HoldDecision): Promise<void> {
  const { db, plans } = await withRemovedMeters(runtime, [hold])
  const { resourceId, source, day, meter, reading } = hold
  const { record, knownDays, periods } = await db.batch({
    record: firstRow(findResource(resourceId)),
    knownDays: findKnownDays(resourceId, day, day),
    periods: findResourcePeriods([resourceId]),
  })
  if (!record) throw noSuchExtension()
  const before = knownDays.find((known) => known.meter === meter)
  const accepted = source === 'total' ? growthOfTotal({ day, meter, total: reading }, before) : hold
  const rejected = {
    ...hold,
    quantity: 0,
    known: source === 'total' ? overrule(day, meter, before, 0, reading) : undefined,
  }
  const growth = decision === 'accept' ? accepted : rejected

  const now = Date.now()
  const history = { record, periods, plans }
  const entries =
    growth.quantity > 0 ? entriesOf(history, growth, { since: 0, now, firstOpen: firstOpenDay(now) }) : []
  await recordUsage(runtime, {
    records: [record],
    entries,
    endedHolds: [hold],
    guards: claimUsageVersion(record),
    statements: [
      ...rememberGrowths(resourceId, [growth], now),
      source === 'lifetime'
        ? addCounterExcess(resourceId, meter, hold.quantity - growth.quantity)
        : undefined,
      markStale([record.organizationId], now),
    ],
  })
}
