import { DAY, MINUTE } from '../../../lib/time.ts'

/** Converts a local time, given as the milliseconds that it would be in UTC, to Unix milliseconds. */
export type Zone = (wallTime: number) => number

export const UTC: Zone = (wallTime) => wallTime

const OFFSET = /GMT([+-])(\d\d):(\d\d)/
/** Clocks change only on a quarter of an hour, so one offset holds for a whole quarter. */
const QUARTER = 15 * MINUTE

function formatFor(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })
  } catch {
    return undefined
  }
}

/**
 * Finds a zone by a name such as Europe/Madrid or +05:30. Keep it for one request only, since its cache
 * grows.
 */
export function zoneNamed(name: string): Zone | undefined {
  const format = formatFor(name)
  if (!format) return undefined

  const offsetAt = (time: number): number => {
    const [, sign, hours = 0, minutes = 0] = OFFSET.exec(format.format(time)) ?? []
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE
  }
  // An hour that comes twice, when clocks go back, is read as its first time.
  const offsetOfWall = (wallTime: number): number => {
    const dayBefore = offsetAt(wallTime - DAY)
    return offsetAt(wallTime - dayBefore) === dayBefore ? dayBefore : offsetAt(wallTime + DAY)
  }

  // Offsets are cached, because a call to Intl takes longer than all the other work on a line.
  const offsets = new Map<number, number>()
  return (wallTime) => {
    const quarter = wallTime - (wallTime % QUARTER)
    const offset = offsets.get(quarter) ?? offsetOfWall(quarter)
    offsets.set(quarter, offset)
    return wallTime - offset
  }
}
