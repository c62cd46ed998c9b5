/** The value at `key`, which is made and kept if there is none yet. */
export function entryOf<Key, Value>(
  map: Pick<Map<Key, Value>, 'has' | 'get'> & { set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  if (!map.has(key)) map.set(key, make())
  return map.get(key) as Value
}

/** Compares by code unit, so that the order does not depend on the locale. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : Number(a > b))

export const sumOf = <Item>(items: readonly Item[], amountOf: (item: Item) => number): number =>
  items.reduce((sum, item) => sum + amountOf(item), 0)

export function* piecesOf<Item>(items: Item[], size: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size)
}

/** Splits a whole number in proportion to `weights`, into whole parts that add up to it. With no weight, the last gets all. */
export function apportion(total: number, weights: number[]): number[] {
  const allWeight = BigInt(sumOf(weights, (weight) => weight))
  let weightSoFar = 0n
  let given = 0
  return weights.map((weight, index) => {
    weightSoFar += BigInt(weight)
    const isLast = index === weights.length - 1
    const due = isLast ? total : Number((BigInt(total) * weightSoFar) / (allWeight || 1n))
    const part = due - given
    given = due
    return part
  })
}

/** Every string in a JSON value, however deep. */
export const stringsIn = (value: unknown): string[] =>
  typeof value === 'string' ? [value] : Object.values(value ?? {}).flatMap(stringsIn)
