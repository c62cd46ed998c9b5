// A month's bill the slow way, from the rules in docs/reference/billing.md: hour by hour, and unit by unit.
// It imports nothing of the product. A fraction is [numerator, denominator].

const plus = ([a, b], [c, d]) => (b % d === 0n ? [a + c * (b / d), b] : [a * d + c * b, b * d])
const fraction = (numerator, denominator) => [BigInt(numerator), BigInt(denominator)]

/**
 * `timelines[resource][hour]` is `{ plan, regions }`, or null while it does not run, with one more hour for the
 * month's end. `deletedAt[resource]` is the hour of its deletion, and any other gap is a suspension.
 * With `earlierRules`, it follows the rules for terms of versions 1 and 2. `uses` are `{ day, resource, plan, quantity }`, in order. Every plan has the one meter `m`.
 */
export function referenceTotal({ days, plans, timelines, deletedAt, uses, earlierRules }) {
  const hours = 24 * days
  const totals = {}
  const owe = (key, amount) => {
    totals[key] = plus(totals[key] ?? [0n, 1n], amount)
  }
  const holderOf = (resource, plan) => (plans[plan].scope === 'organization' ? plan : resource)
  const plansAt = (hour) =>
    new Map(
      timelines.flatMap((line, resource) =>
        line[hour] ? [[holderOf(resource, line[hour].plan), line[hour].plan]] : [],
      ),
    )
  const isProrated = (plan) => plans[plan]?.prorateIncluded && plans[plan].overage !== 'refuse'

  for (let hour = 0; hour < hours; hour++) {
    for (const [holder, plan] of plansAt(hour))
      owe(`plan ${holder}`, fraction(plans[plan].monthlyCents, hours))
    timelines.forEach((line, resource) => {
      if (line[hour])
        owe(
          `regions ${resource}`,
          fraction((plans[line[hour].plan].readRegionCents ?? 0) * line[hour].regions, hours),
        )
    })
  }

  const scale = Object.values(plans)[0].meters.m.kind === 'gauge' ? days : 1
  const includedOf = (plan) => plans[plan].meters.m.included
  const hoursOf = (day) => Array.from({ length: 24 }, (_, hour) => 24 * day + hour)
  const latestPlan = (resource, hour) => timelines[resource].slice(0, hour + 1).findLast(Boolean)?.plan

  /** The plan that the holder is taken to keep from that hour on. A suspension does not end the expectation. */
  function expectedPlan(holder, hour) {
    if (earlierRules) return plansAt(hour).get(holder)
    const kept = timelines.map((_, resource) =>
      deletedAt[resource] <= hour ? undefined : latestPlan(resource, hour),
    )
    return kept.find((plan, resource) => plan && holderOf(resource, plan) === holder)
  }

  /** What the day's hours earn, in units of a month's included amount times an hour. */
  function earnedOn(holder, day) {
    const ran = hoursOf(day)
      .map((hour) => plansAt(hour).get(holder))
      .filter(isProrated)
    if (scale === 1 || earlierRules) return ran.reduce((sum, plan) => sum + includedOf(plan), 0)
    // A gauge earns for the whole day, in the parts that each resource's own hours have.
    return [...new Set(ran)].reduce((sum, plan) => {
      const parts = timelines.map((line, resource) => {
        const running = hoursOf(day).filter((hour) => line[hour])
        const onPlan = running.filter(
          (hour) => line[hour].plan === plan && holderOf(resource, plan) === holder,
        )
        return onPlan.length / (running.length || 1)
      })
      const milliseconds = Math.ceil(
        Math.min(
          parts.reduce((a, b) => a + b),
          1,
        ) * 86_400_000,
      )
      return sum + 24 * Math.ceil((includedOf(plan) * milliseconds) / 86_400_000)
    }, 0)
  }

  function shareOf(holder, day, plan = expectedPlan(holder, 24 * (day + 1)), from = 24 * (day + 1)) {
    let brought = isProrated(plan) ? includedOf(plan) * (hours - from) : 0
    for (let past = 0; past <= day; past++) brought += earnedOn(holder, past)
    return Math.floor((brought * scale) / hours)
  }

  const units = new Map()
  const unitsOf = (holder) => units.get(holder) ?? units.set(holder, []).get(holder)
  const advanced = (holder) =>
    unitsOf(holder).filter(({ plan, isTakenBack, isBilled }) => isProrated(plan) && !isBilled && !isTakenBack)
  const roomOf = (holder, plan, day) =>
    isProrated(plan)
      ? shareOf(holder, day) - advanced(holder).length
      : includedOf(plan) * scale - unitsOf(holder).length

  /** Takes back free units beyond the share. Those that the resource's next plan has room for stay free. */
  function trueUp(resource, plan, day) {
    const holder = holderOf(resource, plan)
    const latest = latestPlan(resource, 24 * (day + 1))
    const next = earlierRules || latest === plan ? undefined : latest
    const nextHolder = next && holderOf(resource, next)
    const excess = advanced(holder).slice(shareOf(holder, day))
    let room = next && nextHolder !== holder ? roomOf(nextHolder, next, day) : 0
    // The latest run of units is carried first, from its start.
    const runs = Map.groupBy(
      excess,
      (unit) => `${unit.plan} ${unitsOf(holder).indexOf(unit) - excess.indexOf(unit)}`,
    )
    for (const unit of [...runs.values()].reverse().flat()) {
      unit.isTakenBack = true
      const isCounted =
        nextHolder === holder && !isProrated(next) && unitsOf(holder).indexOf(unit) < includedOf(next) * scale
      const isCarried = room-- > 0
      if (isCarried) unitsOf(nextHolder).push({ plan: next })
      unit.isBilled = !isCounted && !isCarried
    }
  }

  for (let day = 0; day < days; day++) {
    const end = 24 * (day + 1)
    const isMonthOver = !earlierRules && day === days - 1
    const ran = timelines.flatMap((line, resource) =>
      line
        .slice(isMonthOver ? 0 : 24 * day, end)
        .flatMap((run) => (run && isProrated(run.plan) ? { ...run, resource } : [])),
    )
    const isShared = ({ plan }) => Number(plans[plan].scope === 'organization')
    const due = ran.filter(
      (run) =>
        isMonthOver ||
        (run.end <= end &&
          run.end < hours &&
          run.plan !== expectedPlan(holderOf(run.resource, run.plan), end)),
    )
    due.sort(
      (a, b) =>
        isShared(a) - isShared(b) || Math.min(b.end, end) - Math.min(a.end, end) || a.resource - b.resource,
    )
    for (const run of new Map(due.map((run) => [`${run.resource} ${run.generation}`, run])).values())
      trueUp(run.resource, run.plan, day)

    for (const { resource, plan, quantity } of usesOn(day)) {
      const holder = holderOf(resource, plan)
      const latest = timelines[resource].slice(0, end + 1).findLast(Boolean)
      const hasMovedOn =
        !earlierRules && isProrated(plan) && latest.plan !== plan && !isProrated(expectedPlan(holder, end))
      const takenBack = unitsOf(holder).filter(({ isTakenBack }) => isTakenBack).length
      let room = hasMovedOn
        ? shareOf(holder, day, plan, scale > 1 ? 24 * Math.ceil(latest.hour / 24) : latest.hour) -
          takenBack -
          advanced(holder).length
        : roomOf(holder, plan, day)
      for (let count = 0; count < quantity; count++)
        unitsOf(holder).push({ plan, isBilled: room-- <= 0 && plans[plan].overage !== 'refuse' })
      if (hasMovedOn) trueUp(resource, plan, day)
    }
  }

  /** A rise in a gauge is spread over the plans that ran from its own on, by their hours. */
  function usesOn(day) {
    const ofDay = uses.filter((use) => use.day === day)
    if (scale === 1 || earlierRules) return ofDay
    const spread = ofDay.flatMap((use) => {
      const later = hoursOf(day)
        .flatMap((hour) => timelines[use.resource][hour] ?? [])
        .filter(({ generation }) => generation >= use.generation)
      let [hoursSoFar, given] = [0, 0]
      return [...Map.groupBy(later, ({ plan }) => plan)].map(([plan, ofPlan]) => {
        hoursSoFar += ofPlan.length
        const quantity = Math.floor((use.quantity * hoursSoFar) / later.length) - given
        given += quantity
        return { resource: use.resource, plan, generation: ofPlan[0].generation, quantity }
      })
    })
    return spread
      .filter(({ quantity }) => quantity > 0)
      .sort((a, b) => a.resource - b.resource || a.generation - b.generation)
  }

  for (const [holder, all] of units) {
    const billedUnder = {}
    all.forEach(({ plan, isBilled }, position) => {
      if (!isBilled) return
      const { price, tiers } = plans[plan].meters.m
      const { cents, per } = price ?? tiers.find(({ upTo = Infinity }) => position < upTo * scale)
      const nth = billedUnder[plan] ?? 0
      billedUnder[plan] = nth + 1
      if (!price?.roundUp) owe(`use ${holder}`, fraction(cents, per * scale))
      else if (nth % (per * scale) === 0) owe(`use ${holder}`, fraction(cents, 1))
    })
  }
  return Object.values(totals).reduce(
    (sum, [numerator, denominator]) => sum + Number(numerator / denominator),
    0,
  )
}
