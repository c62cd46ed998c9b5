// Decides which plan some usage arose under, and on which day it is billed. Pure.

import { apportion } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY } from '../../lib/time.ts'
import type { Plan } from '../../model/plan.ts'
import { findMeter, findPlan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Amendment, AmendmentCharge, Fact, PlanPeriod } from '../rating/facts.ts'
import type { Growth } from './growth.ts'

/** A row of `usage` if it is billed on its own day, and otherwise of `usage_amendments`. */
export interface UsageEntry extends Omit<Amendment, keyof AmendmentCharge> {
  organizationId: string
}

/** What a resource's usage is attributed by. */
export interface PlanHistory {
  record: ResourceRecord
  /** In order of generation. */
  periods: PlanPeriod[]
  plans: Record<string, Plan>
}

/** The period that ran at `time`. While none did, as in a suspension, it is the one before, or else the first. */
export function periodAt({ record, periods }: PlanHistory, time: number): Fact {
  const {
    id: resourceId,
    name: resourceName,
    runningGeneration: generation = 0,
    runningPlan: plan = record.plan,
  } = record
  return (
    periods.findLast(({ startedAt }) => startedAt <= time) ??
    periods[0] ?? { resourceId, resourceName, generation, plan }
  )
}

export function entryOfUsage(
  { organizationId }: ResourceRecord,
  { resourceId, resourceName, generation, plan }: Fact,
  { day: usedOn, meter, quantity }: Pick<Growth, 'day' | 'meter' | 'quantity'>,
  firstOpen: Day,
): UsageEntry {
  const day = usedOn > firstOpen ? usedOn : firstOpen
  return {
    organizationId,
    resourceId,
    resourceName,
    generation,
    plan,
    day,
    usedOn,
    meter,
    quantity,
    correctionId: '',
  }
}

/**
 * Usage that a reading adds arose on its day, at some time between `since` and `now`. It is shared among the plans
 * that ran then, by their time. Nobody gains by that: a customer who could have used it under a plan pays for that plan.
 */
export function entriesOf(
  history: PlanHistory,
  growth: Pick<Growth, 'day' | 'meter' | 'quantity'>,
  { since, now, firstOpen }: { since: number; now: number; firstOpen: Day },
): UsageEntry[] {
  const { record, periods, plans } = history
  const dayStart = Date.parse(growth.day)
  const end = Math.min(dayStart + DAY, now)
  // If the backend's figures lag, as a late reading's may, an earlier reading does not show when the usage began.
  const isLate = growth.day < firstOpen
  const start = isLate || since >= dayStart + DAY ? dayStart : Math.max(since, dayStart)
  const timeIn = (period: PlanPeriod, from: number): number =>
    Math.max(Math.min(period.endedAt, end) - Math.max(period.startedAt, from), 0)
  const entryFor = (fact: Fact, quantity: number): UsageEntry =>
    entryOfUsage(record, fact, { ...growth, quantity }, firstOpen)

  const ran = periods.filter((period) => timeIn(period, start) > 0)
  const first = ran[0] ?? periodAt(history, Math.min(dayStart + DAY - 1, now))
  // A level lasts, so a gauge's rise is spread over the later plans when it is rated.
  if (findMeter(plans, growth.meter)?.kind === 'gauge') return [entryFor(first, growth.quantity)]

  // A plan that refuses overage bills nothing, so it must not take in usage that it may never have allowed.
  const capOf = ({ plan }: Fact): number | undefined => {
    const terms = findPlan(plans, plan)
    return terms?.overage === 'refuse' ? (terms.meters?.[growth.meter]?.included ?? 0) : undefined
  }
  const mayNotFit = (fact: Fact): boolean =>
    capOf(fact) !== undefined && (isLate || growth.quantity > (capOf(fact) ?? 0))
  const billing = periods.filter((period) => capOf(period) === undefined && timeIn(period, dayStart) > 0)
  const avoidsCap = billing.length > 0 && [first, ...ran].some(mayNotFit)

  const [sharers, from] = avoidsCap ? [billing, dayStart] : [ran, start]
  if (sharers.length === 0) return [entryFor(first, growth.quantity)]
  const quantities = apportion(
    growth.quantity,
    sharers.map((period) => timeIn(period, from)),
  )
  return sharers
    .map((period, index) => entryFor(period, quantities[index] ?? 0))
    .filter(({ quantity }) => quantity !== 0)
}
