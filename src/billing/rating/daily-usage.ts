// A month's usage by day. It holds a list of numbers for each meter, since a row for each day would not fit in memory.

import { compareText, entryOf } from '../../lib/collections.ts'
import { DAY, dayOf } from '../../lib/time.ts'
import type { Fact, Usage, UsageSeries } from './facts.ts'

/** Usage from outside any period has the name and the plan of its own day, which may not be those of the others. */
type Series = UsageSeries & { exceptions?: Pick<Fact, 'resourceName' | 'plan'>[] }

export class DailyUsage {
  readonly #month: string
  readonly #byResource = new Map<string, Series[]>()

  constructor(month: string, series: UsageSeries[]) {
    this.#month = month
    for (const one of series) {
      for (const [index, quantity] of one.quantities.entries()) {
        if (quantity !== undefined) this.add(one, index, quantity)
      }
    }
  }

  /** `index` counts days from the first of the month. */
  add(
    { resourceId, resourceName, generation, plan, meter }: Fact & { meter: string },
    index: number,
    quantity: number,
  ): void {
    const ofResource = entryOf(this.#byResource, resourceId, () => [])
    let series = ofResource.find((other) => other.meter === meter && other.generation === generation)
    if (!series) {
      series = { resourceId, resourceName, generation, plan, meter, quantities: [] }
      ofResource.push(series)
      ofResource.sort((a, b) => compareText(a.meter, b.meter) || a.generation - b.generation)
    }
    if (
      series.quantities[index] === undefined &&
      (series.resourceName !== resourceName || series.plan !== plan)
    ) {
      series.exceptions ??= []
      series.exceptions[index] = { resourceName, plan }
    }
    series.quantities[index] = (series.quantities[index] ?? 0) + quantity
  }

  /** Each day's rows in turn, without end. Where a day was corrected to below zero, the rest comes off later days. */
  *byDay(resourceIds: Iterable<string> = this.#byResource.keys()): Generator<Usage[], never> {
    const month = this.#month
    const ids = [...resourceIds]
    const shortBy = new Map<string, number>()
    for (let index = 0; ; index++) {
      const day = dayOf(Date.parse(month) + index * DAY)
      const rows: Usage[] = []
      for (const { quantities, exceptions, ...fact } of ids.flatMap((id) => this.#byResource.get(id) ?? [])) {
        const quantity = quantities[index]
        if (quantity === undefined) continue
        const key = `${fact.resourceId} ${fact.meter}`
        const net = quantity - (shortBy.get(key) ?? 0)
        if (net < 0) shortBy.set(key, -net)
        else shortBy.delete(key)
        rows.push({ ...fact, ...exceptions?.[index], day, month, quantity: Math.max(net, 0) })
      }
      yield rows
    }
  }
}
