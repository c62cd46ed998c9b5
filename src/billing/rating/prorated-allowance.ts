import { monthLength } from '../../lib/time.ts'
import type { Terms } from './terms.ts'

/** The included amounts that prorated plans give one holder (a resource, or a shared plan) in one month. */
export class ProratedAllowance {
  /** By meter: the included amount times the milliseconds that it was paid for. */
  readonly #earned = new Map<string, bigint>()
  /** The plan that is running, which is taken to go on for the rest of the month. */
  running?: { plan: string; terms: Terms; timeLeft: number }

  earn({ meters }: Terms, time: number): void {
    for (const [meter, { included }] of Object.entries(meters)) {
      this.#earned.set(meter, (this.#earned.get(meter) ?? 0n) + BigInt(included) * BigInt(time))
    }
  }

  /** In whole counted units, `scale` of which make one that is included. */
  allowance(meter: string, scale: number, monthStart: number): number {
    const { terms, timeLeft = 0 } = this.running ?? {}
    const expected = BigInt(terms?.meters[meter]?.included ?? 0) * BigInt(timeLeft)
    const brought = (this.#earned.get(meter) ?? 0n) + expected
    return Number((brought * BigInt(scale)) / BigInt(monthLength(monthStart)))
  }
}
