// Asks the backend for a resource's usage, and stores what that has grown by.

import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import { recordActivities } from '../../db/timeline-sql.ts'
import { compareText } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf, SECOND } from '../../lib/time.ts'
import type { CoreContext, Resource } from '../../model/backend.ts'
import { earliestBillableDay, firstOpenDay } from '../../model/billing-calendar.ts'
import { findMeter, findPlan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { storeWithNotices } from '../../outbox/notices/store.ts'
import type { Runtime } from '../../runtime.ts'
import { allowanceNotices } from '../quotas/allowance-notices.ts'
import { shareLevel } from '../quotas/quota-sql.ts'
import { findForQuotas, quotaUsageOf } from '../quotas/quota-usage.ts'
import { growthOfLifetime } from './counter.ts'
import type { PlanHistory } from './entries.ts'
import { entriesOf, periodAt } from './entries.ts'
import type { Growth, KnownDay } from './growth.ts'
import { fillGaugeGaps, growthOfTotal } from './growth.ts'
import type { HeldUsage } from './hold-sql.ts'
import { findHeldOf } from './hold-sql.ts'
import { findHistoriesFor, judgeUsage, mayNeedHold } from './holds.ts'
import type { CheckedReadings } from './readings.ts'
import { checkReadings } from './readings.ts'
import { recordUsage } from './record.ts'
import { withRemovedMeters } from './removed-meters.ts'
import {
  findCounters,
  findKnownDays,
  findResourcePeriods,
  findUsageFailureSince,
  markCollected,
  recordUsageRecovery,
  saveCounter,
  saveKnownDays,
} from './usage-sql.ts'

/** How far back a backend is asked to report, before the last collection. */
const LOOK_BACK = 7 * DAY

export interface Collection extends Pick<CheckedReadings, 'faults'> {
  /** Something is left for another collection soon. */
  isIncomplete: boolean
}

/** For a resource that is metered. Returns undefined if it has no usage to collect. */
export async function askForUsage(
  { backend }: Runtime,
  { record, resource }: { record: ResourceRecord; resource: Resource },
  context: CoreContext,
): Promise<{ returned: unknown } | undefined> {
  const { readyAt = 0, collectedAt = 0, meteredUntil = 0 } = record
  // Pushed usage is stored already, but may have used up an allowance.
  if (!backend.usage) return meteredUntil > collectedAt ? { returned: [] } : undefined
  const since = dayOf(Math.max(readyAt, collectedAt - LOOK_BACK))
  return { returned: await backend.usage(resource, { ...context, since }) }
}

export async function collectUsage(
  declared: Runtime,
  record: ResourceRecord,
  returned: unknown,
): Promise<Collection> {
  const runtime = await withRemovedMeters(declared, returned)
  const { plans } = runtime
  const readings = checkReadings(returned, plans, Date.now())
  // What a resource is said to store once it is missing or deleted is not charged.
  const lastDay = dayOf(record.goneAt ?? record.deletedAt ?? Date.now())
  const totals = readings.totals.filter(
    ({ day, meter }) => day <= lastDay || findMeter(plans, meter)?.kind !== 'gauge',
  )
  const mayBeReleased = totals.length < readings.totals.length && record.deletedAt === undefined
  try {
    const isFinal = record.deletedAt !== undefined && readings.faults.length === 0
    const hasRows = readings.totals.length + readings.lifetimes.length > 0
    await storeReadings(
      runtime,
      record,
      { ...readings, totals },
      markCollected(record, Date.now(), { isFinal, hasRows }),
    )
    return { faults: readings.faults, isIncomplete: readings.hasEarly || mayBeReleased }
  } catch (error) {
    // The operator, or a later step, has written since the claim. These readings may be older than that.
    if (violated(error, 'usageUnchanged')) return { faults: readings.faults, isIncomplete: true }
    throw error
  }
}

/** `guards` must claim the resource's usage version. */
export async function storeReadings(
  runtime: Runtime,
  record: ResourceRecord,
  readings: CheckedReadings,
  guards: Statement[],
): Promise<void> {
  const now = Date.now()
  const isLive = record.deletedAt === undefined
  const { growths, history, held } = await readGrowths(runtime, record, readings, now)
  const holds = await pickHolds(runtime, history, growths, held)
  const billed = growths.filter((growth) => !holds.has(growth))

  const window = { since: record.collectedAt ?? 0, now, firstOpen: firstOpenDay(Date.now()) }
  const entries = billed.flatMap((growth) => (growth.quantity > 0 ? entriesOf(history, growth, window) : []))
  const replaced = held.filter((hold) => billed.some((growth) => isSameMeter(hold, growth)))
  const { current } = await recordUsage(runtime, {
    records: [record],
    entries,
    held: [...holds.values()],
    endedHolds: replaced,
    guards,
    statements: [
      recordUsageRecovery(record.id, readings.faults.length === 0),
      ...rememberGrowths(record.id, billed, now),
      ...sharedGaugesOf(runtime, record).map((meter) => shareLevel(record.id, meter, now)),
    ],
    reads: { current: firstRow(isLive ? findForQuotas(runtime, record.id, now) : undefined) },
  })
  if (!current) return

  // Every collection asks again, so a failure here loses no notice, and an id that names its cause doubles none.
  const quotas = quotaUsageOf(runtime, current, now)
  const notices = await allowanceNotices(runtime, record, quotas, now)
  if (notices.length > 0) await storeWithNotices(runtime, notices)
}

function sharedGaugesOf({ plans }: Runtime, { runningPlan = '' }: ResourceRecord): string[] {
  const { scope, meters = {} } = findPlan(plans, runningPlan) ?? {}
  return scope === 'organization' ? Object.keys(meters).filter((name) => meters[name]?.kind === 'gauge') : []
}

/** A lifetime counter's hold lasts across days. */
const isSameMeter = (hold: HeldUsage, { source, day, meter }: Growth): boolean =>
  hold.source === source && hold.meter === meter && (source === 'lifetime' || hold.day === day)

/** The readings that differ from what is stored, with what it takes to bill them. */
async function readGrowths(
  { db, backend, plans }: Runtime,
  record: ResourceRecord,
  readings: CheckedReadings,
  now: number,
): Promise<{ growths: Growth[]; history: PlanHistory; held: HeldUsage[] }> {
  const { id, collectedAt = now, billFrom = 0 } = record
  const [today, lastDay] = [dayOf(now), dayOf(collectedAt)]
  // Readings of older days may have been purged, and would then count again.
  const totals = readings.totals.filter(
    ({ day }) => day >= earliestBillableDay(now) && day >= dayOf(billFrom),
  )
  const hasFaults = readings.faults.length > 0
  const from = [
    lastDay,
    dayOf(now - (hasFaults ? 2 * DAY : 0)),
    ...totals.map(({ day }) => day),
  ].sort()[0] as Day
  const { knownDays, counters, periods, held, failure } = await db.batch({
    knownDays: findKnownDays(id, from, today),
    counters: readings.lifetimes.length > 0 ? findCounters(id) : undefined,
    periods: findResourcePeriods([id]),
    held: findHeldOf(id),
    failure: firstRow(lastDay < dayOf(now - DAY) ? findUsageFailureSince(id, collectedAt) : undefined),
  })

  // A resource that is read only while it is in use has not failed to be read on the days between.
  const isReadDaily = (backend.usageIntervalSeconds ?? Infinity) * SECOND <= DAY
  const isGauge = ({ meter }: KnownDay): boolean => findMeter(plans, meter)?.kind === 'gauge'
  const lastRead = knownDays.filter((known) => isGauge(known) && (hasFaults || known.day >= lastDay))
  const lastLevels = new Map(
    lastRead.sort((a, b) => compareText(a.day, b.day)).map((known) => [known.meter, known]),
  )
  const hasFailed = isReadDaily || hasFaults || failure !== undefined
  // A level is guessed only for a day on which the resource was charged for.
  const wasCharged = ({ day }: KnownDay): boolean =>
    periods.some(({ startedAt, endedAt }) => startedAt < Date.parse(day) + DAY && endedAt > Date.parse(day))
  const gaps = hasFailed
    ? fillGaugeGaps(totals, [...lastLevels.values()], dayOf(record.deletedAt ?? now)).filter(wasCharged)
    : []

  const growths: Growth[] = []
  const isHeld = (growth: Growth): boolean => held.some((hold) => isSameMeter(hold, growth))
  for (const reading of [...gaps, ...totals]) {
    const before = knownDays.find(({ day, meter }) => day === reading.day && meter === reading.meter)
    const growth = growthOfTotal(reading, before)
    const isNowMended = before?.isMended === 0 && growth.known?.isMended === 1
    // A level of 0 adds nothing to the bill, but must replace the last level that is known.
    const hasEmptied = !before && reading.day >= lastDay && (lastLevels.get(reading.meter)?.total ?? 0) > 0
    if (growth.quantity > 0 || isNowMended || hasEmptied || isHeld(growth)) growths.push(growth)
  }
  for (const reading of readings.lifetimes) {
    const last = counters.find(({ meter }) => meter === reading.meter)
    // A meter that has been billed by the day, or by an earlier provider, starts from here. Its past is paid for.
    const wasBilled = record.origin === 'imported' || knownDays.some(({ meter }) => meter === reading.meter)
    const isPaidFor = now < billFrom || (wasBilled && !last)
    const before = isPaidFor ? { value: reading.lifetime, excess: 0 } : (last ?? { value: 0, excess: 0 })
    const growth = growthOfLifetime(reading, before, dayOf(record.deletedAt ?? now))
    if (reading.lifetime !== (last?.fallenTo ?? last?.value) || isHeld(growth)) growths.push(growth)
  }
  return { growths, history: { record, periods, plans }, held }
}

/** The growths that are not to be billed yet, each with its hold. */
async function pickHolds(
  runtime: Runtime,
  history: PlanHistory,
  growths: Growth[],
  held: HeldUsage[],
): Promise<Map<Growth, HeldUsage>> {
  const resourceId = history.record.id
  const now = Date.now()
  const large = growths.filter((growth) => mayNeedHold(runtime, { ...growth, resourceId }))
  const holds = new Map<Growth, HeldUsage>()
  if (large.length === 0) return holds

  const pasts = await runtime.db.all(
    findHistoriesFor(
      large.map((growth) => ({ ...growth, resourceId })),
      now,
    ),
  )
  for (const [index, growth] of large.entries()) {
    const { source, meter, reading, quantity } = growth
    const { plan } = periodAt(history, Math.min(Date.parse(growth.day) + DAY - 1, now))
    const hold = judgeUsage(runtime, { ...growth, resourceId, plan }, pasts[index])
    const day = held.find((earlier) => isSameMeter(earlier, growth))?.day ?? growth.day
    if (hold) holds.set(growth, { ...hold, resourceId, source, day, meter, reading, quantity })
  }
  return holds
}

/** Stores the readings that have been billed, so that they are not billed again. */
export function rememberGrowths(resourceId: string, growths: Growth[], now: number): Statement[] {
  const counters = growths.filter(({ source }) => source === 'lifetime')
  const doubts = counters.flatMap(({ doubt }) => (doubt ? { resourceId, at: now, summary: doubt } : []))
  return [
    ...saveKnownDays(
      resourceId,
      growths.flatMap(({ known }) => known ?? []),
      now,
    ),
    ...counters.map(({ meter, reading, counter }) =>
      saveCounter(resourceId, meter, counter ?? { value: reading }),
    ),
    ...recordActivities(doubts),
  ]
}
