/** A large bill changes thousands of totals each day. A number is changed in place, where each BigInt would be garbage. */
const compact = (value: bigint): number | bigint => (value <= Number.MAX_SAFE_INTEGER ? Number(value) : value)

/**
 * The fraction of a cent that a month's exact running total has left over. Each addition returns the whole cents
 * that it completes, so the days always add up to the month, and no later day can change an earlier one.
 */
export class RunningTotal {
  #numerator: number | bigint = 0
  #denominator: number | bigint = 1

  /** Adds `cents` times `share` divided by `whole`. */
  add(cents: number, share: number, whole: number | bigint): number {
    if (cents === 0 || share === 0) return 0
    const divisor = BigInt(whole)
    const widening = BigInt(this.#denominator) % divisor === 0n ? 1n : divisor
    const denominator = BigInt(this.#denominator) * widening
    const numerator =
      BigInt(this.#numerator) * widening + BigInt(cents) * BigInt(share) * (denominator / divisor)
    this.#numerator = compact(numerator % denominator)
    this.#denominator = compact(denominator)
    return Number(numerator / denominator)
  }
}
