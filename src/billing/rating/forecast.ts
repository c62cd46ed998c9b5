// Works out what the month will cost, by billing the rest of it with the usage that is to be expected.

import { entryOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf, monthOf, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { BillFacts } from './bill-calculator.ts'
import { BillCalculator } from './bill-calculator.ts'
import type { PlanPeriod, Usage, UsageBatch } from './facts.ts'
import { termsAt } from './facts.ts'

const AVERAGE_OVER = 7 * DAY

/** One resource's use of one meter in the days that the forecast goes by. */
interface RecentUse {
  total: number
  lastDay: Day
  onLastDay: number
}

export class Forecast {
  readonly #facts: BillFacts
  readonly #calculator: BillCalculator
  readonly #now: number
  readonly #since: number
  readonly #recent = new Map<string, RecentUse>()
  readonly #today: Usage[] = []

  constructor(facts: BillFacts, now: number) {
    const [start, end] = [startOfMonth(now), startOfMonth(now, 1)]
    this.#facts = facts
    this.#calculator = new BillCalculator(facts, {
      from: dayOf(start),
      to: dayOf(end - 1),
      asOf: now,
      start,
      end,
    })
    this.#now = now
    this.#since = Math.max(start, startOfDay(now) - AVERAGE_OVER)
  }

  /** Takes the same batches as the bill of the month so far. */
  add(batch: UsageBatch): void {
    if (batch.dayStart < startOfDay(this.#now)) this.#calculator.next(batch)
    else this.#today.push(...batch.usage)
    if (batch.dayStart < this.#since) return

    for (const { resourceId, meter, day, quantity } of batch.usage) {
      const use = entryOf(this.#recent, `${resourceId} ${meter}`, () => ({
        total: 0,
        lastDay: day,
        onLastDay: 0,
      }))
      use.total += quantity
      use.onLastDay = quantity + (use.lastDay === day ? use.onLastDay : 0)
      use.lastDay = day
    }
  }

  /** Bills the rest of the month. It comes after the last batch. */
  finish(): void {
    const byResource = Map.groupBy(this.#facts.periods, ({ resourceId }) => resourceId)
    for (let dayStart = startOfDay(this.#now); dayStart < startOfMonth(this.#now, 1); dayStart += DAY) {
      const expected = [...byResource.values()].flatMap((periods) => this.#expectedUsage(periods, dayStart))
      this.#calculator.next({ dayStart, usage: [...this.#today.splice(0), ...expected] })
    }
  }

  get totalCents(): number {
    return this.#calculator.totals().totalCents
  }

  /** What one resource is expected to add on a day. */
  #expectedUsage(periods: PlanPeriod[], dayStart: number): Usage[] {
    const now = this.#now
    const running = periods.find(({ endedAt }) => endedAt > now)
    if (!running) return []
    const firstStart = Math.min(...periods.map(({ startedAt }) => startedAt))
    // A burst in a resource's first minutes says little about its rate.
    const measuredFor = Math.max(now - Math.max(this.#since, firstStart), DAY)
    const day = dayOf(dayStart)

    return Object.entries(termsAt(this.#facts.prices, running.plan, dayStart).meters).flatMap(
      ([meter, { kind }]) => {
        const use = this.#recent.get(`${running.resourceId} ${meter}`)
        if (!use) return []
        const usedBy = (time: number): number =>
          Math.round((use.total * Math.max(time - now, 0)) / measuredFor)
        const isLevelKnown = use.lastDay >= dayOf(now - DAY) && use.lastDay !== day
        const level = isLevelKnown ? use.onLastDay : 0
        const quantity = kind === 'gauge' ? level : usedBy(dayStart + DAY) - usedBy(dayStart)
        return quantity > 0 ? { ...running, day, month: monthOf(dayStart), meter, quantity } : []
      },
    )
  }
}
