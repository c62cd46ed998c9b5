// When the backend is next asked for a resource's usage.

import { DAY, MINUTE, startOfDay } from '../../lib/time.ts'

/** A day takes usage until 00:30. Later usage is billed as a change to a closed day, which costs more to store and to rate. */
const CLOSING_WINDOW = 25 * MINUTE

/**
 * Readings are at most `interval` apart, and one of them falls in the first minutes of each day. A resource's own
 * place in that window, and in the interval after it, comes from its id, so that a fleet is not read all at once.
 */
export function nextReadingAt(resourceId: string, now: number, interval: number): number {
  if (interval <= CLOSING_WINDOW || interval > DAY) return now + interval
  const place = placeOf(resourceId)
  const today = startOfDay(now)
  const closingReading = today + DAY + place * CLOSING_WINDOW
  const isInWindow = now < today + CLOSING_WINDOW
  const spreadOut = today + CLOSING_WINDOW + place * (interval - CLOSING_WINDOW)
  const next = isInWindow && interval < DAY ? Math.min(spreadOut, now + interval) : now + interval
  return next > today + DAY + CLOSING_WINDOW ? closingReading : next
}

/** From 0 to 1, by the FNV-1a hash, mixed so that ids which differ only at the end lie far apart. */
function placeOf(id: string): number {
  let hash = 0x811c9dc5
  for (const character of id) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193)
  return (Math.imul(hash ^ (hash >>> 16), 0x85ebca6b) >>> 0) / 2 ** 32
}
