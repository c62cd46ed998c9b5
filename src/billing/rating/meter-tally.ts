// Counts one meter's usage for one holder and month. Units are numbered in order of use, which gives each its tier.

import type { Day } from '../../lib/time.ts'
import { RunningTotal } from './running-total.ts'
import type { MeterTerms } from './terms.ts'

/** The units after the `from`th, up to the `to`th. */
export interface Units {
  from: number
  to: number
}

export class MeterTally {
  used = 0
  /** The part of `used` that was under prorated plans, and the part of that which has been free so far. */
  usedProrated = 0
  freeProrated = 0
  /** How many of those free units a true-up has taken back. */
  takenBack = 0
  /** The month's totals so far, which an amendment's charge is the difference in. */
  billable = 0
  cents = 0
  /** The ranges of those free units. They are billed in a true-up if the plan is left before it has earned them. */
  #freeRanges: (Units & { plan: string })[] = []
  /** Only for a price by the package. */
  #billableByPlan?: Map<string, number>
  #total = new RunningTotal()
  #billedIn = ''

  /** Returns the units that take the month's use past `included`. */
  use(quantity: number, included: number): Units {
    const from = this.used
    this.used += quantity
    return { from: Math.min(Math.max(from, included), this.used), to: this.used }
  }

  /** Returns the units for which `allowance` has no room left. */
  useProrated(quantity: number, allowance: number, plan: string): Units {
    const from = this.used
    const free = Math.min(quantity, Math.max(allowance - this.freeProrated, 0))
    this.used += quantity
    this.usedProrated += quantity
    this.freeProrated += free

    const last = this.#freeRanges.at(-1)
    if (last?.plan === plan && last.to === from) last.to += free
    else if (free > 0) this.#freeRanges = this.#freeRanges.concat({ plan, from, to: from + free })
    return { from: from + free, to: this.used }
  }

  /** Takes back the latest free units until the rest fit `allowance`, and returns them. */
  takeBack(allowance: number): (Units & { plan: string })[] {
    const taken: (Units & { plan: string })[] = []
    for (const range of this.#freeRanges.toReversed()) {
      const count = Math.min(this.freeProrated - allowance, range.to - range.from)
      if (count <= 0) continue
      taken.push({ ...range, from: range.to - count })
      range.to -= count
      this.freeProrated -= count
      this.takenBack += count
    }
    return taken
  }

  /** The cents that `units` add on `day`. `scale` is how many counted units make one that is priced. */
  charge(units: Units, plan: string, terms: MeterTerms, scale: number, day: Day): number {
    const cents = this.#price(units, plan, terms, scale, day)
    this.billable += units.to - units.from
    this.cents += cents
    return cents
  }

  #price(
    { from, to }: Units,
    plan: string,
    { price, tiers = [] }: MeterTerms,
    scale: number,
    day: Day,
  ): number {
    // Late use is billed in a later month, whose bill starts with no fraction of a cent.
    if (!this.#billedIn || !day.startsWith(this.#billedIn)) {
      this.#total = new RunningTotal()
      this.#billedIn = day.slice(0, 7)
    }

    if (price?.roundUp) {
      this.#billableByPlan ??= new Map()
      const before = this.#billableByPlan.get(plan) ?? 0
      const after = before + to - from
      this.#billableByPlan.set(plan, after)
      const packages = (count: number): number => Math.ceil(count / (price.per * scale))
      return (packages(after) - packages(before)) * price.cents
    }

    let cents = 0
    let tierStart = 0
    for (const tier of price ? [{ ...price, upTo: undefined }] : tiers) {
      const tierEnd = (tier.upTo ?? Infinity) * scale
      const inTier = Math.max(Math.min(to, tierEnd) - Math.max(from, tierStart), 0)
      cents += this.#total.add(tier.cents, inTier, BigInt(tier.per) * BigInt(scale))
      tierStart = tierEnd
    }
    return cents
  }
}
