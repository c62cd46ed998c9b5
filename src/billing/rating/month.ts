// The one way into rating: what one month's plans and usage add to the bill on the days of a span.
//
// Late usage and corrections change a day whose charges must stay as they were. So the month is rated again with
// the amended usage, the difference is charged on the amendment's own day, and later days go on from the new tallies.

import { apportion, compareText, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf, startOfMonth } from '../../lib/time.ts'
import type { Charge, Standing } from '../../model/bill.ts'
import { DailyUsage } from './daily-usage.ts'
import { settledChargeOf } from './earlier-rules.ts'
import type { Amendment, MonthFacts, TimeSpan } from './facts.ts'
import { addToLine, basisOf, inBillOrder, netCentsOf } from './facts.ts'
import { GaugeLevels } from './gauges.ts'
import { Rater } from './rater.ts'
import { standingAt } from './standing.ts'

export interface RatedMonth {
  /** In the order of a bill. */
  lines: Charge[]
  /** What the month's days before the span come to. */
  earlierCents: number
  standings: Map<Day, Standing>
}

/** If `facts` has one resource of a shared plan, it must have them all. `standingOf` narrows the standings to one. */
export function rateMonth(facts: MonthFacts, span: TimeSpan, standingOf?: string): RatedMonth {
  const monthStart = Date.parse(facts.month)
  const usage = new DailyUsage(facts.month, facts.usage)
  const rater = new Rater(facts)
  const amend = amenderOf(facts, usage, rater)
  // One that was stored too late for its own day is billed on the first that is still open.
  const amendments = Map.groupBy(facts.amendments, ({ day }) => Math.max(Date.parse(day), span.start))
  const levels = new GaugeLevels()
  const rated: RatedMonth = { lines: [], earlierCents: 0, standings: new Map() }

  const days = usage.byDay()
  for (let dayStart = monthStart; dayStart < span.end; dayStart += DAY) {
    const amended = amend(amendments.get(dayStart) ?? [], dayStart)
    const charges = [...amended, ...rater.charge({ dayStart, usage: days.next().value }, span.end)]
    const lines = amended.length > 0 ? merged(charges) : charges
    for (const line of lines) levels.add(line)
    if (dayStart < span.start) {
      rated.earlierCents += sumOf(lines, netCentsOf)
      continue
    }
    for (const line of lines) rated.lines.push(line)
    if (dayStart >= startOfMonth(monthStart, 1)) continue
    const end = Math.min(dayStart + DAY, span.end)
    rated.standings.set(dayOf(dayStart), standingAt(facts, rater.monthlyUsage, levels, end, standingOf))
  }
  return rated
}

function merged(charges: Charge[]): Charge[] {
  const lines = new Map<string, Charge>()
  for (const charge of charges.sort(inBillOrder)) addToLine(lines, charge)
  return [...lines.values()]
}

/** The resources that are on a shared plan at some time in the month. They can only be rated together. */
export function sharersOf({ month, prices, periods, usage, amendments }: MonthFacts): Set<string> {
  const shared = [...periods, ...usage, ...amendments].filter(
    (fact) => basisOf(prices, fact, Date.parse(month)).isShared,
  )
  return new Set(shared.map(({ resourceId }) => resourceId))
}

/** Returns a function that adds a day's amendments to the usage, and gives their lines. */
function amenderOf(
  facts: MonthFacts,
  usage: DailyUsage,
  rater: Rater,
): (amendments: Amendment[], dayStart: number) => Charge[] {
  const monthStart = Date.parse(facts.month)
  const periodsOf = Map.groupBy(facts.periods, ({ resourceId }) => resourceId)
  const sharers = sharersOf(facts)

  function rateAgain({ resourceId, meter }: Amendment, until: number): Rater {
    const ids = sharers.has(resourceId) ? [...sharers] : [resourceId]
    const periods = ids.flatMap((id) => periodsOf.get(id) ?? [])
    const again = new Rater({ ...facts, periods })
    // A tally that had only what a true-up carried into it may now be empty. Release 0.3.0 left it full.
    if (until >= (facts.earlierRulesUntil ?? 0)) again.monthlyUsage.openTallies(periods, meter)
    const days = usage.byDay(ids)
    for (let dayStart = monthStart; dayStart < until; dayStart += DAY) {
      again.charge({ dayStart, usage: days.next().value }, until)
    }
    return again
  }

  function chargeSet(set: Amendment[], dayStart: number): Charge[] {
    for (const one of set) usage.add(one, (Date.parse(one.usedOn) - monthStart) / DAY, one.quantity)
    const { monthlyUsage } = rater
    const difference = monthlyUsage.adopt(rateAgain(set[0] as Amendment, dayStart).monthlyUsage)
    const weights = set.map(({ quantity }) => Math.abs(quantity))
    const [cents, billable] = [apportion(difference.cents, weights), apportion(difference.billable, weights)]
    return set.map((amendment, index) => {
      const included = monthlyUsage.includedFor(amendment, amendment.meter, dayStart)
      const charge = { cents: cents[index] ?? 0, billable: billable[index] ?? 0, included }
      return monthlyUsage.amendmentLine({
        ...amendment,
        day: dayOf(dayStart),
        ...(settledChargeOf(amendment) ?? charge),
      })
    })
  }

  // Late usage comes first, then what is corrected downward, and then upward. Amendments of one kind to one
  // allowance are rated at once, so that a shared month is not rated again for each.
  const setOf = (amendment: Amendment): string => {
    const kind = amendment.correctionId ? Math.sign(amendment.quantity) + 2 : 0
    return [kind, amendment.meter, basisOf(facts.prices, amendment, monthStart).holder].join(' ')
  }
  return (amendments, dayStart) =>
    [...Map.groupBy(amendments, setOf)]
      .sort(([a], [b]) => compareText(a, b))
      .flatMap(([, set]) => chargeSet(set, dayStart))
}
