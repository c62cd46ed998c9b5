// Decides which of a meter's units are billed. A holder's units are numbered in order of use, and kept as runs.
import { DAY } from '../time.ts'
import { priceOf } from './price.ts'
import { createShares, expectedPlan, latestPeriod } from './shares.ts'
import { lengthOf, onDay } from './spans.ts'

const countOf = (runs) => runs.reduce((sum, { from, to }) => sum + to - from, 0)

const within = (value, least, most) => Math.min(Math.max(value, least), most)

/** A rise in a gauge is spread over the plans that ran from its own on, by their time. */
function spread({ periods }, use) {
  const spans = onDay(periods, use.day).filter(({ resource }) => resource === use.resource)
  if (spans.length < 2 || use.quantity === 0) return [use]
  const later = spans.slice(
    Math.max(
      spans.findLastIndex(({ generation }) => generation <= use.generation),
      0,
    ),
  )
  let [time, given] = [0, 0]
  return [...Map.groupBy(later, ({ plan }) => plan)].flatMap(([plan, ofPlan]) => {
    time += lengthOf(ofPlan)
    const quantity = Math.floor((use.quantity * time) / lengthOf(later)) - given
    given += quantity
    return quantity > 0 ? { ...use, plan, generation: ofPlan[0].generation, quantity } : []
  })
}

const byResource = (a, b) => (a.resource > b.resource) - (a.resource < b.resource)

/** The prorated periods that were left on a day, or on the month's last day all of them. */
function dueForTrueUp(facts, day) {
  const { start, end, periods, isProrated, isShared, holderOf } = facts
  const midnight = day + DAY
  const wasLeft = (period) =>
    period.to > Math.max(period.from, day) &&
    period.to <= midnight &&
    period.plan !== expectedPlan(facts, holderOf(period), day)
  return periods
    .filter(({ plan, from, to }) => from < midnight && to > start && isProrated(plan))
    .filter((period) => midnight === end || wasLeft(period))
    .sort(
      (a, b) =>
        isShared(a.plan) - isShared(b.plan) ||
        Math.min(b.to, midnight) - Math.min(a.to, midnight) ||
        byResource(a, b) ||
        b.generation - a.generation,
    )
}

export function meterCents(facts, days, { meter, isGauge }) {
  const { start, end, holderOf, isProrated, includedOn } = facts
  const scale = isGauge ? (end - start) / DAY : 1
  const { earn, shareOf } = createShares(facts, { meter, isGauge })
  const billed = []
  const counts = new Map()
  /** `advanced` are the runs that are free on the expectation that a prorated plan goes on. */
  const countFor = (holder) =>
    counts.get(holder) ?? counts.set(holder, { used: 0, advanced: [], takenBack: 0 }).get(holder)

  function roomOf(holder, plan, day) {
    const { used, advanced } = countFor(holder)
    return isProrated(plan)
      ? shareOf(holder, day) - countOf(advanced)
      : includedOn(plan, meter, day) * scale - used
  }

  function addUnits(holder, plan, day, quantity, room) {
    const count = countFor(holder)
    const [from, lastFree, to] = [count.used, count.used + within(room, 0, quantity), count.used + quantity]
    count.used = to
    billed.push({ holder, plan, day, from: lastFree, to })
    if (!isProrated(plan) || lastFree === from) return
    const last = count.advanced.at(-1)
    if (last?.plan === plan && last.to === from) last.to = lastFree
    else count.advanced.push({ plan, from, to: lastFree })
  }

  function movedTo({ resource, plan }, day) {
    const latest = latestPeriod(facts, resource, day)
    return latest && latest.plan !== plan && latest.from >= start ? latest : undefined
  }

  /** How many units of a run that was taken back stay free, because the resource's next plan has room for them. */
  function carry({ from, to }, holder, next, day) {
    const nextHolder = holderOf(next)
    if (nextHolder === holder)
      return isProrated(next.plan) ? 0 : within(includedOn(next.plan, meter, day) * scale, from, to) - from
    const carried = within(roomOf(nextHolder, next.plan, day), 0, to - from)
    addUnits(nextHolder, next.plan, day, carried, carried)
    return carried
  }

  function trueUp(left, day) {
    const [holder, next] = [holderOf(left), movedTo(left, day)]
    const count = countFor(holder)
    let excess = countOf(count.advanced) - shareOf(holder, day)
    for (const run of count.advanced.toReversed()) {
      const taken = { from: run.to - within(excess, 0, run.to - run.from), to: run.to }
      run.to = taken.from
      excess -= countOf([taken])
      count.takenBack += countOf([taken])
      const carried = next ? carry(taken, holder, next, day) : 0
      billed.push({ holder, plan: run.plan, day, from: taken.from + carried, to: taken.to })
    }
  }

  function use(row) {
    const { plan, day, quantity } = row
    const [holder, next] = [holderOf(row), movedTo(row, day)]
    if (!isProrated(plan) || !next || expectedPlan(facts, holder, day))
      return addUnits(holder, plan, day, quantity, roomOf(holder, plan, day))
    // It came before a change of plan, so it has the share that was expected then, and the true-up follows.
    const { takenBack, advanced } = countFor(holder)
    addUnits(
      holder,
      plan,
      day,
      quantity,
      shareOf(holder, day, plan, next.from) - takenBack - countOf(advanced),
    )
    trueUp(row, day)
  }

  for (const day of days) {
    earn(day)
    for (const period of dueForTrueUp(facts, day)) trueUp(period, day)
    const rows = facts.uses.filter((row) => row.meter === meter && row.day === day)
    const inOrder = isGauge ? rows.flatMap((row) => spread(facts, row)) : rows
    for (const row of inOrder.sort((a, b) => byResource(a, b) || a.generation - b.generation)) use(row)
  }
  return priceOf(facts, billed, meter, scale)
}
