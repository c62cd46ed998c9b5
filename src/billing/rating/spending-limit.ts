// Keeps what a month's counters cost within the organization's limit. The rest is waived.

import type { Day } from '../../lib/time.ts'

/** A row of `spending_limits` or `late_limits`, which schema.sql explains. */
export interface SpendingLimit {
  day: Day
  /** If set, the row holds only for what its day bills of that earlier month. Otherwise it holds from its day on. */
  lateMonth?: string
  cents?: number
  chargedCents: number
  waivedCents: number
}

/** What the use of counters in one month has come to. */
export interface CounterTotals {
  chargedCents: number
  waivedCents: number
}

export interface Spending extends CounterTotals {
  limitCents?: number
  /** About what the readings that wait for the operator would add. */
  heldCents: number
}

/** Usage is stopped once it has used up the limit. With a limit of 0, that is at the first cent. */
export const hasReachedLimit = ({
  limitCents = Infinity,
  chargedCents,
  waivedCents,
  heldCents,
}: Spending): boolean => chargedCents + heldCents >= limitCents && chargedCents + waivedCents + heldCents > 0

export const limitOn = (limits: SpendingLimit[], day: Day): SpendingLimit | undefined =>
  limits.findLast((limit) => !limit.lateMonth && limit.day <= day)

/** The limit on what a day bills for a month's usage. An earlier month keeps the one that it ended with. */
export function limitOnMonth(limits: SpendingLimit[], day: Day, month: string): SpendingLimit | undefined {
  if (day.startsWith(month)) return limitOn(limits, day)
  const ofDay = limits.findLast((limit) => limit.lateMonth === month && limit.day === day)
  return ofDay ?? limitOn(limits, `${month}-31`)
}

/** What is charged after a change. More use is charged as far as the limit allows. Less use was waived before it was paid. */
function chargedAfter(
  { chargedCents, waivedCents }: CounterTotals,
  change: number,
  limitCents = Infinity,
): number {
  if (change < 0) return chargedCents - Math.max(-change - waivedCents, 0)
  return chargedCents + Math.min(change, Math.max(limitCents - chargedCents, 0))
}

export interface LimitedDay {
  waivedCents: number
  /** The part of what was corrected away that had been paid. */
  refundCents: number
}

/** For a day that adds `added` cents to a month's counters, and whose corrections take `removed` off them. */
export function limitDay(
  before: CounterTotals,
  added: number,
  removed: number,
  day: Day,
  limit?: SpendingLimit,
): LimitedDay {
  const peak = chargedAfter(before, added, limit?.cents)
  // On the day of a change of limit, the sums go on from where they stood then, so that it acts on nothing earlier.
  const known =
    limit?.day === day
      ? { chargedCents: limit.chargedCents, waivedCents: before.waivedCents + limit.waivedCents }
      : before
  const gross = before.chargedCents + before.waivedCents + added - removed
  const wanted = chargedAfter(known, gross - known.chargedCents - known.waivedCents, limit?.cents)
  const charged = Math.min(Math.max(wanted, before.chargedCents - removed), before.chargedCents + added)

  const refundCents = Math.min(Math.max(peak - charged, 0), removed)
  return { waivedCents: before.chargedCents + added - refundCents - charged, refundCents }
}
