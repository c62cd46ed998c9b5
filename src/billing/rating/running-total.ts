/**
 * A month's exact running total, as a fraction. Each addition returns the whole cents that it completes,
 * so the days always add up to the month, and no later day can change an earlier one.
 */
export class RunningTotal {
  #numerator = 0n
  #denominator = 1n

  /** Adds `cents` times `share` divided by `whole`. */
  add(cents: number, share: number, whole: number | bigint): number {
    if (cents === 0 || share === 0) return 0
    const divisor = BigInt(whole)
    const before = this.#numerator / this.#denominator
    if (this.#denominator % divisor !== 0n) {
      this.#numerator *= divisor
      this.#denominator *= divisor
    }
    this.#numerator += BigInt(cents) * BigInt(share) * (this.#denominator / divisor)
    return Number(this.#numerator / this.#denominator - before)
  }
}
