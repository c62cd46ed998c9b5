import { withoutColours } from './colours.ts'
import { UTC, type Zone } from './zones.ts'

const ISO =
  /^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?(?: ?([ap]m))?)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?(?:(?<=\d{4}) [a-z]{3,4})?$/i
/** The commonest form, which Date.parse reads as it is. */
const ISO_IN_UTC = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?Z$/
/** As in mail and HTTP, and JavaScript's own Date#toString. The month is a word, so nothing is ambiguous. */
const WITH_MONTH_NAME = /^(?:\w{3},? )?(?:\d\d? [a-z]{3}|[a-z]{3} \d\d?,?) \d{4} \d\d:\d\d/i
/** Date.parse would read a time without a zone in the machine's local zone. */
const ENDS_WITHOUT_ZONE = /\d{4} \d\d:\d\d(?::\d\d(?:\.\d+)?)?(?: [ap]m)?$/i
/** As nginx and Apache write it: 21/Dec/2026:09:30:00 +0000. */
const COMMON_LOG = /^(\d\d)\/([a-z]{3})\/(\d{4}):/i
/** A later date is a misreading, such as 20261221093000 taken for milliseconds. */
const YEAR_2200 = Date.UTC(2200, 0)

function fromNumber(value: number): number {
  // Seconds, milliseconds, microseconds or nanoseconds: for any date since 1973, the size tells which.
  if (value < 1e11) return Math.round(value * 1e3)
  return Math.floor(value < 1e14 ? value : value < 1e17 ? value / 1e3 : value / 1e6)
}

const inZone = (wallTime: number, zone: Zone): number => (Number.isNaN(wallTime) ? wallTime : zone(wallTime))

function fromMonthName(text: string, zone: Zone): number {
  const spaced = text.replace(COMMON_LOG, '$1 $2 $3 ')
  if (!WITH_MONTH_NAME.test(spaced)) return Number.NaN
  return ENDS_WITHOUT_ZONE.test(spaced) ? inZone(Date.parse(`${spaced} UTC`), zone) : Date.parse(spaced)
}

function hourOfDay(hour: string, half: string | undefined): string {
  if (half === undefined) return hour
  return String((Number(hour) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0)).padStart(2, '0')
}

function fromText(text: string, zone: Zone): number {
  if (/^\d{9,}(\.\d+)?$/.test(text)) return fromNumber(Number(text))
  const iso = ISO.exec(text)
  if (!iso) return fromMonthName(text, zone)
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '0', half, given] = iso
  const wall = `${year}-${month}-${day}T${hourOfDay(hour, half)}:${minute}:${second}.${fraction.slice(0, 3)}`
  if (given === undefined) return inZone(Date.parse(`${wall}Z`), zone)
  const offset = /\d/.test(given) ? `${given.slice(0, 3)}:${given.length > 3 ? given.slice(-2) : '00'}` : 'Z'
  return Date.parse(wall + offset)
}

/**
 * Returns Unix milliseconds. A time that names no zone is read in `zone`. An ambiguous date, such as
 * 01/02/2026, gives undefined.
 */
export function parseTimestamp(value: unknown, zone: Zone = UTC): number | undefined {
  let time = Number.NaN
  // A small number under `time` is a duration, not a date in 1970.
  if (typeof value === 'number' && value >= 1e8) time = fromNumber(value)
  if (typeof value === 'string')
    time = ISO_IN_UTC.test(value) ? Date.parse(value) : fromText(withoutColours(value).trim(), zone)
  return time >= 0 && time < YEAR_2200 ? time : undefined
}
