// Keeps a month's charges for counters within the organization's limit, by waiving the rest on a line of its own.

import { entryOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'

/** A row of `spending_limits`, which schema.sql explains. It holds from its day on. */
export interface SpendingLimit {
  day: Day
  cents?: number
  chargedCents: number
  waivedCents: number
}

/** A month's charges for counters. */
export interface Spending {
  limitCents?: number
  chargedCents: number
  waivedCents: number
  waivedTodayCents: number
}

/** Usage is stopped once it has used up the limit. With a limit of 0, that is at the first cent. */
export const hasReachedLimit = ({ limitCents = Infinity, chargedCents, waivedCents }: Spending): boolean =>
  chargedCents >= limitCents && chargedCents + waivedCents > 0

export class SpendingLimiter {
  readonly #limits: SpendingLimit[]
  readonly #months = new Map<string, { charged: number; waived: number }>()
  /** The charges for counters that have come in for the day, before the limit. */
  #dayCents = 0
  #lastWaiver?: Charge

  /** `limits` are in order of day. */
  constructor(limits: SpendingLimit[]) {
    this.#limits = limits
  }

  /** Counts one of the day's lines. If it gives money back, the part that was waived and never paid is taken off. */
  count(charge: Charge): void {
    const { usage, refundCents } = charge
    if (!usage || usage.isGauge) return
    this.#dayCents += charge.cents
    if (!refundCents) return

    const month = this.#totalsOf(usage.month)
    const neverPaid = Math.min(refundCents, month.waived)
    month.waived -= neverPaid
    charge.refundCents = refundCents - neverPaid
    month.charged = Math.max(month.charged - charge.refundCents, 0)
  }

  /** The line that waives what the day has beyond the limit, if it has any. Days must come in order. */
  endDay(day: Day): Charge[] {
    const month = this.#totalsOf(day.slice(0, 7))
    const limit = this.#limitOn(day)
    const atChange = limit?.day === day ? limit : { chargedCents: 0, waivedCents: 0 }
    const room = Math.max(limit?.cents ?? Infinity, atChange.chargedCents) - month.charged
    const charged = Math.max(Math.min(this.#dayCents - atChange.waivedCents, room), 0)
    const waived = this.#dayCents - charged
    month.charged += charged
    month.waived += waived
    this.#dayCents = 0
    if (waived === 0) return []

    const label = 'Not charged: usage beyond your spending limit'
    this.#lastWaiver = {
      kind: 'waiver',
      day,
      resourceId: '',
      resourceName: '',
      plan: '',
      label,
      cents: -waived,
    }
    return [this.#lastWaiver]
  }

  /** After `day` has been ended, or before it has begun. */
  spendingOn(day: Day): Spending {
    const { charged, waived } = this.#totalsOf(day.slice(0, 7))
    const waivedTodayCents = this.#lastWaiver?.day === day ? -this.#lastWaiver.cents : 0
    return {
      limitCents: this.#limitOn(day)?.cents,
      chargedCents: charged,
      waivedCents: waived,
      waivedTodayCents,
    }
  }

  #limitOn(day: Day): SpendingLimit | undefined {
    return this.#limits.findLast((limit) => limit.day <= day)
  }

  #totalsOf(month: string): { charged: number; waived: number } {
    return entryOf(this.#months, month, () => ({ charged: 0, waived: 0 }))
  }
}
