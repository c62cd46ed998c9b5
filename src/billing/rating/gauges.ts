import { apportion, entryOf, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Usage } from './facts.ts'
import type { PeriodSlice } from './plan-charges.ts'
import { hasCurrentRules } from './terms.ts'

/**
 * Spreads each rise in a gauge's peak over the plans that ran from then until the end of the day, by time.
 * Otherwise a minute on a large plan at midnight would cover the whole day's level.
 */
export function spreadGauges(usage: Usage[], slices: PeriodSlice[]): Usage[] {
  const byResource = Map.groupBy(slices, ({ period }) => period.resourceId)
  return usage.flatMap((row) => {
    const ofDay = byResource.get(row.resourceId) ?? []
    if (ofDay.length < 2 || row.quantity === 0 || !row.day.startsWith(row.month)) return row
    const isSpread = ofDay.some(
      ({ terms }) => hasCurrentRules(terms) && terms.meters[row.meter]?.kind === 'gauge',
    )
    if (!isSpread) return row

    const first = ofDay.findLastIndex(({ period }) => period.generation <= row.generation)
    const plans = [...Map.groupBy(ofDay.slice(Math.max(first, 0)), ({ period }) => period.plan).values()]
    const quantities = apportion(
      row.quantity,
      plans.map((ofPlan) => sumOf(ofPlan, ({ time }) => time)),
    )
    return plans
      .map((ofPlan, index) => {
        const { plan, generation } = (ofPlan[0] as PeriodSlice).period
        return { ...row, plan, generation, quantity: quantities[index] ?? 0 }
      })
      .filter(({ quantity }) => quantity > 0)
  })
}

/** Each resource's latest daily peaks, from the bill's lines as they go by. */
export class GaugeLevels {
  /** By meter, and then by resource. */
  readonly #peaks = new Map<string, Map<string, { day: Day; level: number }>>()

  add({ day, resourceId, usage, correctionId }: Charge): void {
    if (!usage?.isGauge || correctionId !== undefined || usage.quantity === 0) return
    const byResource = entryOf(this.#peaks, usage.meter, () => new Map())
    const earlier = byResource.get(resourceId)
    byResource.set(resourceId, { day, level: usage.quantity + (earlier?.day === day ? earlier.level : 0) })
  }

  /** Today's may not have been read yet. A level of 0 has no line, so one from before yesterday counts as 0. */
  levelOf(resourceId: string, meter: string, time: number): number {
    const peak = this.#peaks.get(meter)?.get(resourceId)
    return peak && peak.day >= dayOf(time - DAY) ? peak.level : 0
  }
}
