/** Exact sums of fractions of a cent, by who pays. Each is rounded down once, at the end. */
export function createTotals() {
  const fractions = new Map()
  return {
    add(payer, cents, count, per) {
      const [a, b] = fractions.get(payer) ?? [0n, 1n]
      const [c, d] = [BigInt(cents) * BigInt(count), BigInt(per)]
      fractions.set(payer, b % d === 0n ? [a + c * (b / d), b] : [a * d + c * b, b * d])
    },
    cents: () => [...fractions.values()].reduce((sum, [a, b]) => sum + Number(a / b), 0),
  }
}
