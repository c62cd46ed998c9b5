// How much of a meter the prorated plans bring each holder, as it looks at the end of a day.
import { DAY, startOfDay } from '../time.ts'
import { lengthOf, onDay } from './spans.ts'

/** A period that starts at midnight counts for the day before only if it takes over from another. */
export function latestPeriod({ periods }, resource, day) {
  const midnight = day + DAY
  const own = periods.filter((period) => period.resource === resource)
  const isTakenOver = own.some(({ from, to }) => from < midnight && to === midnight)
  return own.findLast(({ from }) => from < midnight || (from === midnight && isTakenOver))
}

/** The prorated plan that a holder is taken to keep until the month ends. A suspension does not end that. */
export function expectedPlan(facts, holder, day) {
  const resources = new Set(facts.periods.map(({ resource }) => resource))
  return [...resources]
    .flatMap((resource) => latestPeriod(facts, resource, day) ?? [])
    .filter(({ to, endsInDeletion }) => to > day + DAY || (!endsInDeletion && to > facts.start))
    .find((period) => facts.holderOf(period) === holder && facts.isProrated(period.plan))?.plan
}

export function createShares(facts, { meter, isGauge }) {
  const { start, end, periods, holderOf, isProrated, includedOn } = facts
  /** In units times milliseconds. */
  const earned = new Map()

  /** A gauge earns for the whole day, in the parts that each resource's own time has. */
  function gaugeEarns(included, spans, allSpans) {
    const timeOf = (resource) => lengthOf(allSpans.filter((span) => span.resource === resource))
    const part = spans.reduce((sum, { resource, from, to }) => sum + (to - from) / timeOf(resource), 0)
    return Math.ceil((included * Math.ceil(Math.min(part, 1) * DAY)) / DAY) * DAY
  }

  return {
    earn(day) {
      const all = onDay(periods, day)
      const prorated = all.filter(({ plan }) => isProrated(plan))
      for (const spans of Map.groupBy(prorated, (span) => `${holderOf(span)} ${span.plan}`).values()) {
        const [holder, included] = [holderOf(spans[0]), includedOn(spans[0].plan, meter, day)]
        const earns = isGauge ? gaugeEarns(included, spans, all) : included * lengthOf(spans)
        earned.set(holder, (earned.get(holder) ?? 0) + earns)
      }
    },

    /** If `plan` runs from `since` on. A gauge's share is in unit-days. */
    shareOf(holder, day, plan = expectedPlan(facts, holder, day), since = day + DAY) {
      const from = isGauge ? startOfDay(since - 1) + DAY : since
      const toCome = plan ? includedOn(plan, meter, day) * (end - from) : 0
      return Math.floor(((earned.get(holder) ?? 0) + toCome) / (isGauge ? DAY : end - start))
    },
  }
}
