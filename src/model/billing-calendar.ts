import { type Day, dayOf, HOUR, MINUTE, startOfDay, startOfMonth } from '../lib/time.ts'

// A day takes usage until 00:30 and is closed from 01:00. The gap outlasts any write that is under way.

export const firstOpenDay = (now: number): Day => dayOf(now - 30 * MINUTE)

/** The operator's changes reach the day before until 00:55. Each is one short request, which ends well before 01:00. */
export const firstEditableDay = (now: number): Day => dayOf(now - 55 * MINUTE)

/** `time`, or if its day no longer takes changes, the start of the first day that does. */
export const noEarlierThanOpen = (time: number, now: number): number =>
  Math.max(time, Date.parse(firstOpenDay(now)))

/** When the days before the midnight `end` are all closed. */
export const closingTimeOf = (end: number): number => end + HOUR

/** The midnight before which all days are closed. */
export const closedUntil = (now: number): number => startOfDay(now - HOUR)

export const isClosed = (day: Day, now: number): boolean => Date.parse(day) < closedUntil(now)

/** Bills reach back 24 whole months, well within how long their facts are kept. */
export const earliestBillableDay = (now: number): Day => dayOf(startOfMonth(now, -24))
