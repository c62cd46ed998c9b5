import { createHash } from 'node:crypto'

/** The same seed gives the same choices. */
export function createRandom(seed) {
  let draws = 0
  const bytes = (length) =>
    createHash('shake128', { outputLength: length }).update(`${seed} ${draws++}`).digest()
  const fraction = () => bytes(4).readUInt32BE() / 2 ** 32
  const integer = (min, max) => min + Math.floor(fraction() * (max - min + 1))

  return {
    bytes,
    integer,
    chance: (probability) => fraction() < probability,
    /** Returns undefined for an empty list. */
    pick: (items) => items[integer(0, items.length - 1)],
    weighted(items, weightOf) {
      let left = fraction() * items.reduce((sum, item) => sum + weightOf(item), 0)
      for (const item of items) {
        left -= weightOf(item)
        if (left < 0) return item
      }
    },
  }
}
