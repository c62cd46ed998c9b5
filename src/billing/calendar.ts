import { DAY, type Day, dayOf, HOUR, MINUTE, startOfMonth } from '../lib/time.ts'

// A day takes usage until 00:30 and is closed from 01:00. The gap outlasts any write that is under way.

export const firstOpenDay = (now: number): Day => dayOf(now - 30 * MINUTE)

export const isClosed = (day: Day, now: number): boolean => Date.parse(day) + DAY + HOUR <= now

/** Bills reach back 24 whole months, well within how long their facts are kept. */
export const earliestBillableDay = (now: number): Day => dayOf(startOfMonth(now, -24))
