// Quantities as people type them: 1,000, 3.4M, "2 million", 100GB, 1.5 GiB, $12.50.

const COUNTS = { '': 1, k: 1e3, thousand: 1e3, m: 1e6, million: 1e6, b: 1e9, billion: 1e9 }
const SIZES = Object.fromEntries(
  [...'kmgtp'].flatMap((prefix, index) => [
    [`${prefix}b`, 1000 ** (index + 1)],
    [`${prefix}ib`, 1024 ** (index + 1)],
  ]),
)
const NUMBER = /^(\$?)((?:\d{1,3}(?:[,_ ]\d{3})+|\d*)(?:\.\d+)?(?:e\d+)?)\s*([a-z]*)$/

function multipliersOf(unit: string): Record<string, number> {
  if (unit === 'bytes') return { '': 1, b: 1, bytes: 1, ...SIZES }
  return { ...COUNTS, [unit.toLowerCase()]: 1 }
}

/** Parses `text` as a whole number of `unit`, or throws an error that shows how to write it. */
export function parseQuantity(text: string, unit: string): number {
  const [, dollar, digits, suffix = ''] = NUMBER.exec(text.trim().toLowerCase()) ?? []
  const multiplier = multipliersOf(unit)[suffix]
  if (!digits || typeof multiplier !== 'number' || (dollar && unit !== 'cents')) {
    const example = { bytes: '100GB or 1.5GiB', cents: '1250 or $12.50' }[unit] ?? '1,000 or 3.4M'
    throw new Error(`"${text}" is not a quantity of ${unit}. Write it as ${example}.`)
  }
  const exact = Number(digits.replace(/[,_ ]/g, '')) * multiplier * (dollar ? 100 : 1)
  const quantity = Math.round(exact)
  const isWhole = multiplier > 1 || Math.abs(exact - quantity) < 1e-6
  if (!Number.isSafeInteger(quantity) || !isWhole) {
    throw new Error(`"${text}" must come to a whole number of ${unit}, below 2^53.`)
  }
  return quantity
}
