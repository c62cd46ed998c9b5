const UNITS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ms: 1,
  s: 1e3,
  m: 6e4,
  h: 36e5,
}
const PART = /(\d+(?:\.\d*)?|\.\d+)(ns|us|[\u00b5\u03bc]s|ms|s|m|h)/gy

/** Milliseconds of a duration in Go's notation, such as `48h` or `1h30m`; undefined if it is not one. */
export function parseDuration(text: string): number | undefined {
  const compact = text.replace(/\s+/g, '').replace(/^\+/, '').toLowerCase()
  const parts = [...compact.matchAll(PART)]
  if (parts.length === 0 || parts.map(([part]) => part).join('') !== compact) return undefined
  return Math.round(
    parts.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS[unit] ?? 0), 0),
  )
}
