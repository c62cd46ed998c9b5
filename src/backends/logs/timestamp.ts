const ISO =
  /^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?(?:(?<=\d{4}) [a-z]{3,4})?$/i
/** As in mail and HTTP, and JavaScript's own Date#toString. The month is a word, so nothing is ambiguous. */
const WITH_MONTH_NAME = /^(?:\w{3},? )?(?:\d\d? [a-z]{3}|[a-z]{3} \d\d?,?) \d{4} \d\d:\d\d/i
/** As nginx and Apache write it: 21/Dec/2026:09:30:00 +0000. */
const COMMON_LOG = /^(\d\d)\/([a-z]{3})\/(\d{4}):/i
/** A later date is a misreading, such as 20261221093000 taken for milliseconds. */
const YEAR_2200 = Date.UTC(2200, 0)

function fromNumber(value: number): number {
  // Seconds, milliseconds, microseconds or nanoseconds: for any date since 1973, the size tells which.
  if (value < 1e11) return Math.round(value * 1e3)
  return Math.floor(value < 1e14 ? value : value < 1e17 ? value / 1e3 : value / 1e6)
}

function fromText(text: string): number {
  if (/^\d{9,}(\.\d+)?$/.test(text)) return fromNumber(Number(text))
  const iso = ISO.exec(text)
  if (!iso) {
    const spaced = text.replace(COMMON_LOG, '$1 $2 $3 ')
    return WITH_MONTH_NAME.test(spaced) ? Date.parse(spaced) : Number.NaN
  }
  const [, year, month, day, time = '00:00', seconds = '00', fraction = '0', zone = 'Z'] = iso
  const offset = /\d/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z'
  return Date.parse(`${year}-${month}-${day}T${time}:${seconds}.${fraction.slice(0, 3)}${offset}`)
}

/** Unix milliseconds, taking a time without a zone as UTC. Undefined rather than a guess, as for 01/02/2026. */
export function parseTimestamp(value: unknown): number | undefined {
  // A small number under `time` is a duration, not a date in 1970.
  const isEpoch = typeof value === 'number' && value >= 1e8
  const time = isEpoch ? fromNumber(value) : typeof value === 'string' ? fromText(value.trim()) : Number.NaN
  return time >= 0 && time < YEAR_2200 ? time : undefined
}
