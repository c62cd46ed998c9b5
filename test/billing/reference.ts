// A month's bill the slow way, from the rules in docs/billing.md: hour by hour, and unit by unit.
// It imports nothing of the product. A fraction is [numerator, denominator].

const plus = ([a, b], [c, d]) => (b % d === 0n ? [a + c * (b / d), b] : [a * d + c * b, b * d])
const fraction = (numerator, denominator) => [BigInt(numerator), BigInt(denominator)]

/**
 * `timelines[resource][hour]` is `{ plan, regions }`, or null while it does not run, with one more hour for the
 * month's end. `uses` are `{ day, resource, plan, quantity }`, in order. Every plan has the one meter `m`.
 */
export function referenceTotal({ days, plans, timelines, uses }) {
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
  function shareOf(holder, day) {
    let brought = 0
    for (let hour = 0; hour < hours; hour++) {
      const plan = plansAt(Math.min(hour, 24 * (day + 1))).get(holder)
      if (isProrated(plan)) brought += plans[plan].meters.m.included
    }
    return Math.floor((brought * scale) / hours)
  }

  const units = new Map()
  const unitsOf = (holder) => units.get(holder) ?? units.set(holder, []).get(holder)
  const advanced = (holder) => unitsOf(holder).filter(({ plan, isBilled }) => isProrated(plan) && !isBilled)
  for (let day = 0; day < days; day++) {
    for (const holder of units.keys()) {
      const hasLeft = Array.from({ length: 24 }, (_, hour) => plansAt(24 * day + hour).get(holder)).some(
        (plan) => isProrated(plan) && plan !== plansAt(24 * (day + 1)).get(holder),
      )
      if (hasLeft) for (const unit of advanced(holder).slice(shareOf(holder, day))) unit.isBilled = true
    }
    for (const { resource, plan, quantity } of uses.filter((use) => use.day === day)) {
      const holder = holderOf(resource, plan)
      let includedLeft = isProrated(plan)
        ? shareOf(holder, day) - advanced(holder).length
        : plans[plan].meters.m.included * scale - unitsOf(holder).length
      for (let count = 0; count < quantity; count++)
        unitsOf(holder).push({ plan, isBilled: includedLeft-- <= 0 && plans[plan].overage !== 'refuse' })
    }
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
