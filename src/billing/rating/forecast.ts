// The facts as they are expected to be, or would be after a change. Rating them gives what the month will cost.

import { sumOf } from '../../lib/collections.ts'
import { DAY, monthLength, monthOf, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { Fact, MonthFacts, PlanPeriod, UsageSeries } from './facts.ts'
import { termsAt } from './facts.ts'

const AVERAGE_OVER = 7 * DAY

/** Adds the usage that is to be expected in the rest of this month. */
export function withExpectedUsage(facts: MonthFacts, now: number): MonthFacts {
  if (facts.month !== monthOf(now)) return facts
  const periodsOf = Map.groupBy(facts.periods, ({ resourceId }) => resourceId)
  const byMeter = Map.groupBy(facts.usage, ({ resourceId, meter }) => `${resourceId} ${meter}`)
  const expected = [...byMeter.values()].flatMap((ofMeter) => {
    const periods = periodsOf.get((ofMeter[0] as UsageSeries).resourceId) ?? []
    return expectedUse(facts, periods, ofMeter, now) ?? []
  })
  return { ...facts, usage: [...facts.usage, ...expected] }
}

function recentRate(
  periods: PlanPeriod[],
  used: UsageSeries[],
  now: number,
): { used: number; during: number } {
  const monthStart = startOfMonth(now)
  const since = Math.max(monthStart, startOfDay(now) - AVERAGE_OVER)
  const firstStart = Math.min(...periods.map(({ startedAt }) => startedAt))
  return {
    used: sumOf(used, ({ quantities }) =>
      sumOf(quantities.slice((since - monthStart) / DAY), (quantity = 0) => quantity),
    ),
    // A burst in a resource's first minutes says little about its rate.
    during: Math.max(now - Math.max(since, firstStart), DAY),
  }
}

/** What one resource's counter would come to in a whole month, at the rate that the forecast assumes. */
export function monthAtRecentRate(
  { periods, usage }: MonthFacts,
  resourceId: string,
  meter: string,
  now: number,
): number {
  const isOwn = (fact: Fact): boolean => fact.resourceId === resourceId
  const ofMeter = usage.filter((series) => isOwn(series) && series.meter === meter)
  const { used, during } = recentRate(periods.filter(isOwn), ofMeter, now)
  return Math.round((used * monthLength(now)) / during)
}

/** Of one resource's meter. A counter goes on at its recent rate, and a gauge stays at its level. */
function expectedUse(
  { prices }: MonthFacts,
  periods: PlanPeriod[],
  used: UsageSeries[],
  now: number,
): UsageSeries | undefined {
  const running = periods.find(({ endedAt }) => endedAt > now)
  if (!running) return undefined
  const { meter } = used[0] as UsageSeries
  const monthStart = startOfMonth(now)
  const indexOf = (time: number): number => (startOfDay(time) - monthStart) / DAY
  const usedOn = (index: number): number => sumOf(used, ({ quantities }) => quantities[index] ?? 0)
  const today = indexOf(now)

  const rate = recentRate(periods, used, now)
  const usedBy = (time: number): number => Math.round((rate.used * Math.max(time - now, 0)) / rate.during)

  const quantities: number[] = []
  for (let dayStart = startOfDay(now); dayStart < startOfMonth(now, 1); dayStart += DAY) {
    const terms = termsAt(prices, running.plan, dayStart).meters[meter]
    const isRead = indexOf(dayStart) === today && usedOn(today) > 0
    const level = isRead ? 0 : usedOn(today) || usedOn(today - 1)
    const quantity = terms?.kind === 'gauge' ? level : usedBy(dayStart + DAY) - usedBy(dayStart)
    if (terms && quantity > 0) quantities[indexOf(dayStart)] = quantity
  }
  return { ...running, meter, quantities }
}

/** As if the resource left its plan now: for `nextPlan`, or else for good. */
export function afterLeaving(
  facts: MonthFacts,
  resourceId: string,
  nextPlan: string | undefined,
  now: number,
): MonthFacts {
  const periods = facts.periods.flatMap((period) => {
    if (period.resourceId !== resourceId || period.endedAt <= now) return period
    const ended = { ...period, endedAt: now, wasDeleted: nextPlan === undefined }
    return nextPlan ? [ended, { ...period, plan: nextPlan, startedAt: now }] : ended
  })
  return { ...facts, periods }
}
