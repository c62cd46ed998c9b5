import { DAY, monthLength, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { Terms } from './terms.ts'
import { hasCurrentRules } from './terms.ts'

/** The included amounts that prorated plans give one holder (a resource, or a shared plan) in one month. */
export class ProratedAllowance {
  /** By meter: the included amount times the milliseconds that it was paid for. */
  readonly #earned = new Map<string, bigint>()
  /** The plan that is expected to run from `since` until the month ends. */
  expected?: { plan: string; terms: Terms; since: number }

  /** `gaugeTime` is the part of whole days for which a gauge's peak counts under the plan. */
  earn(terms: Terms, paidTime: number, gaugeTime: number): void {
    for (const [name, meter] of Object.entries(terms.meters)) {
      const included = BigInt(meter.included)
      const earned = countsWholeDays(terms, name)
        ? roundUpToDay(included * BigInt(gaugeTime))
        : included * BigInt(paidTime)
      this.#earned.set(name, (this.#earned.get(name) ?? 0n) + earned)
    }
  }

  /** In whole counted units, `scale` of which make one that is included. */
  allowance(meter: string, scale: number, monthStart: number, expected = this.expected): number {
    let total = this.#earned.get(meter) ?? 0n
    if (expected) {
      const { terms, since } = expected
      const from = countsWholeDays(terms, meter) ? startOfDay(since - 1) + DAY : since
      total += BigInt(terms.meters[meter]?.included ?? 0) * BigInt(startOfMonth(monthStart, 1) - from)
    }
    return Number((total * BigInt(scale)) / BigInt(monthLength(monthStart)))
  }
}

/** A gauge's peak counts for a whole day even if the resource ran for an hour of it, so its allowance must too. */
const countsWholeDays = (terms: Terms, meter: string): boolean =>
  hasCurrentRules(terms) && terms.meters[meter]?.kind === 'gauge'

const roundUpToDay = (amount: bigint): bigint => ((amount + BigInt(DAY - 1)) / BigInt(DAY)) * BigInt(DAY)
