// From a reading and what was known before, to how much usage it adds. Pure.

import type { Day } from '../../lib/time.ts'
import { DAY, dayOf } from '../../lib/time.ts'
import type { UsageReading } from '../../model/backend.ts'

/** How the usage reached us: as a day's running total, as a lifetime counter, or as pushed events. */
export type UsageSource = 'total' | 'lifetime' | 'pushed'

/** What is stored of one day's readings. */
export interface KnownDay extends UsageReading {
  /** The last reading that the operator overruled, moved along with any real use that came on top of it. */
  wrongTotal?: number
  isMended?: number
}

/** What is stored of a lifetime counter's readings. schema.sql explains the fields. */
export interface CounterState {
  value: number
  fallenTo?: number
  beforeRestart?: number
}

export interface Growth {
  source: UsageSource
  day: Day
  meter: string
  /** As the backend reported it. */
  reading: number
  quantity: number
  /** For a day's total: what to store once the growth is billed. */
  known?: KnownDay
  /** For a lifetime counter: what to store, if that is more than its reading. */
  counter?: CounterState
  /** For the timeline: how a reading that has two explanations was taken. */
  doubt?: string
}

export function growthOfTotal({ day, meter, total: reading }: UsageReading, before?: KnownDay): Growth {
  const { total = 0, wrongTotal } = before ?? {}
  const growth = { source: 'total', day, meter, reading } as const
  if (reading === wrongTotal) return { ...growth, quantity: 0, known: before }

  // After a correction, a backend either is mended, or goes on counting from its wrong total.
  const fitsCorrection =
    wrongTotal === undefined || (wrongTotal > total ? reading < wrongTotal : reading >= total)
  if (fitsCorrection || before?.isMended) {
    const quantity = Math.max(reading - total, 0)
    return { ...growth, quantity, known: { day, meter, total: total + quantity, wrongTotal, isMended: 1 } }
  }
  const quantity = Math.max(reading - wrongTotal, 0)
  return {
    ...growth,
    quantity,
    known: { day, meter, total: total + quantity, wrongTotal: wrongTotal + quantity, isMended: 0 },
  }
}

/** What to store of a day whose readings the operator moves by `change`. `held` is a reading that was never billed. */
export function overrule(
  day: Day,
  meter: string,
  before: KnownDay | undefined,
  change: number,
  held?: number,
): KnownDay {
  const { total = 0, wrongTotal, isMended } = before ?? {}
  const lastReading = held ?? (wrongTotal !== undefined && !isMended ? wrongTotal : total)
  // With no reading yet, there is no wrong total that a later one could be counting on from.
  return {
    day,
    meter,
    total: Math.max(total + change, 0),
    wrongTotal: lastReading,
    isMended: Number(lastReading === 0),
  }
}

/**
 * A backend that reports only today's level leaves a gap for each day on which it could not be read.
 * Those days get the level from before. A backend that reports past days is taken at its word.
 */
export function fillGaugeGaps(
  totals: UsageReading[],
  lastLevels: UsageReading[],
  today: Day,
): UsageReading[] {
  return lastLevels.flatMap(({ day: lastDay, meter, total }) => {
    const reportsPastDays = totals.some((reading) => reading.meter === meter && reading.day < today)
    const gap = reportsPastDays ? 0 : (Date.parse(today) - Date.parse(lastDay)) / DAY - 1
    return Array.from({ length: gap }, (_, index) => ({
      day: dayOf(Date.parse(lastDay) + (index + 1) * DAY),
      meter,
      total,
    }))
  })
}
