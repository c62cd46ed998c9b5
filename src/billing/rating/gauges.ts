import { apportion, sumOf } from '../../lib/collections.ts'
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
