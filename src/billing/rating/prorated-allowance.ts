import { DAY, monthLength, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { Terms } from './terms.ts'
import { hasCurrentRules } from './terms.ts'

interface Expectation {
  plan: string
  terms: Terms
  since: number
}

/** An included amount, and the milliseconds that it was paid for. */
interface Share {
  meter: string
  included: number
  time: number
}

/**
 * The included amounts that prorated plans give one holder (a resource, or a shared plan) in one month.
 * A large bill has one for each resource, so each day changes it in place and leaves no garbage.
 */
export class ProratedAllowance {
  #shares: Share[] = []
  #expectation?: Expectation
  #isExpected = false

  /** The plan that is expected to run from `since` until the month ends. */
  get expected(): Expectation | undefined {
    return this.#isExpected ? this.#expectation : undefined
  }

  set expected(expectation: Expectation | undefined) {
    this.#isExpected = expectation !== undefined
    this.#expectation = this.#expectation ? Object.assign(this.#expectation, expectation) : expectation
  }

  /** `gaugeTime` is the part of whole days for which a gauge's peak counts under the plan. */
  earn(terms: Terms, paidTime: number, gaugeTime: number): void {
    for (const [meter, { included }] of Object.entries(terms.meters)) {
      if (!countsWholeDays(terms, meter)) this.#add(meter, included, paidTime)
      else if (gaugeTime % DAY === 0) this.#add(meter, included, gaugeTime)
      else
        this.#add(meter, Number((BigInt(included) * BigInt(gaugeTime) + BigInt(DAY - 1)) / BigInt(DAY)), DAY)
    }
  }

  #add(meter: string, included: number, time: number): void {
    const share = this.#shares.find((share) => share.meter === meter && share.included === included)
    if (share) share.time += time
    else this.#shares = this.#shares.concat({ meter, included, time })
  }

  /** In whole counted units, `scale` of which make one that is included. */
  allowance(meter: string, scale: number, monthStart: number, expected = this.expected): number {
    let total = 0n
    for (const share of this.#shares)
      if (share.meter === meter) total += BigInt(share.included) * BigInt(share.time)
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
