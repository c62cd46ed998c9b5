import { DAY, MINUTE } from '../../../lib/time.ts'

/** From what a wall clock showed, read as if it were UTC, to Unix milliseconds. */
export type Zone = (wallTime: number) => number

export const UTC: Zone = (wallTime) => wallTime

const OFFSET = /GMT([+-])(\d\d):(\d\d)/
/** Clocks change on a quarter of an hour. */
const QUARTER = 15 * MINUTE

function formatFor(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })
  } catch {
    return undefined
  }
}

/** The zone with a name such as Europe/Madrid or +05:30, if there is one. It is for use in one request. */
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

  // Asking Intl costs more than all the rest of a line.
  const offsets = new Map<number, number>()
  return (wallTime) => {
    const quarter = wallTime - (wallTime % QUARTER)
    const offset = offsets.get(quarter) ?? offsetOfWall(quarter)
    offsets.set(quarter, offset)
    return wallTime - offset
  }
}
