// What a month costs before limits and credits, had all of its usage been known on time.
// It follows docs/reference/billing.md, as test/billing/reference.ts does for whole hours, and imports nothing of the source.
import { DAY } from '../time.ts'
import { meterCents } from './meter.ts'
import { clipped, lengthOf, onDay } from './spans.ts'
import { createTotals } from './totals.ts'

function planCents({ start, end, periods, trials, termsOn, holderOf }, days) {
  const totals = createTotals()
  for (const day of days) {
    for (const spans of Map.groupBy(
      onDay(periods, day),
      (span) => `${holderOf(span)} ${span.plan}`,
    ).values()) {
      const [{ plan }] = spans
      const { monthlyCents, readRegionCents = 0 } = termsOn(plan, day)
      const trial = trials.find((trial) => trial.plan === plan)
      const paid = lengthOf(spans) - (trial ? lengthOf(clipped(spans, trial)) : 0)
      totals.add(holderOf(spans[0]), monthlyCents, paid, end - start)
      for (const { resource, regions, from, to } of spans)
        totals.add(`regions of ${resource}`, readRegionCents, (regions ?? 0) * (to - from), end - start)
    }
  }
  return totals.cents()
}

/** Of the days before `until`. */
export function calculateMonth(facts, until) {
  const days = []
  for (let day = facts.start; day < Math.min(facts.end, until); day += DAY) days.push(day)
  return {
    plans: planCents(facts, days),
    gauges: meterCents(facts, days, { meter: 'storage', isGauge: true }),
    counters: meterCents(facts, days, { meter: 'calls' }) + meterCents(facts, days, { meter: 'messages' }),
  }
}
