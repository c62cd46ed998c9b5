// Prices one month's usage. Usage that is collected late is charged on a later day, but under this month's allowances.

import { entryOf } from '../../lib/collections.ts'
import { DAY, dayOf, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { Basis, Fact, PlanPeriod, Price, Usage } from './facts.ts'
import { basisOf, termsAt } from './facts.ts'
import type { Units } from './meter-tally.ts'
import { MeterTally } from './meter-tally.ts'
import type { PeriodSlice } from './plan-charges.ts'
import { ProratedAllowance } from './prorated-allowance.ts'
import type { MeterTerms, Terms } from './terms.ts'

/** A meter as one plan has it, with its holder's figures. A gauge is counted in unit-days. */
interface MeterState extends Basis {
  terms: MeterTerms
  isBilled: boolean
  scale: number
  tally: MeterTally
  allowance: number
}

export class MonthlyUsage {
  readonly #prices: Price[]
  readonly #start: number
  readonly #end: number
  readonly #month: string
  readonly #tallies = new Map<string, MeterTally>()
  readonly #prorated = new Map<string, ProratedAllowance>()

  constructor(prices: Price[], month: string) {
    this.#prices = prices
    this.#month = month
    this.#start = Date.parse(month)
    this.#end = startOfMonth(this.#start, 1)
  }

  /** Counts a day's slices toward the prorated allowances. `running` are the periods that go on at `until`. */
  passTime(slices: PeriodSlice[], running: PlanPeriod[], until: number): void {
    for (const { holder, isProrated, terms, paidTime } of slices) {
      if (!isProrated) continue
      const prorated = this.#proratedOf(holder)
      prorated.earn(terms, paidTime)
      prorated.running = undefined
    }
    for (const period of running) {
      const { plan } = period
      const { holder, isProrated } = basisOf(this.#prices, period, this.#start)
      if (!isProrated) continue
      this.#proratedOf(holder).running = {
        plan,
        terms: this.#termsOn(plan, until - 1),
        timeLeft: this.#end - until,
      }
    }
  }

  chargeUsage(usage: Usage, dayStart: number): Charge {
    const { day, plan, meter, quantity } = usage
    const state = this.#stateOf(usage, meter, dayStart)
    const { tally, allowance, isProrated, terms } = state
    const beyond = isProrated ? tally.useProrated(quantity, allowance, plan) : tally.use(quantity, allowance)
    const label = day.startsWith(this.#month) ? terms.label : `${terms.label} in ${this.#month}`
    return this.#chargeFor(beyond, state, { ...usage, kind: 'usage', label })
  }

  /** Use that was free on the expectation that the slice's plan would go on, which it has not. */
  chargeTrueUps({ period, holder, isProrated }: PeriodSlice, dayStart: number): Charge[] {
    const hasLeft =
      isProrated && this.#end > period.endedAt && this.#proratedOf(holder).running?.plan !== period.plan
    if (!hasLeft) return []

    return Object.keys(this.#termsOn(period.plan, dayStart).meters).flatMap((meter) => {
      const { tally, allowance } = this.#stateOf(period, meter, dayStart)
      return tally.takeBack(allowance).map((units) => {
        const fact = { ...period, plan: units.plan }
        const state = { ...this.#stateOf(fact, meter, dayStart), tally }
        const label = `${state.terms.label}, beyond the share of a plan left early`
        return this.#chargeFor(units, state, {
          ...fact,
          kind: 'true-up',
          label,
          day: dayOf(dayStart),
          meter,
          quantity: 0,
        })
      })
    })
  }

  /** Each meter of a plan, as it stands for a resource that is on it. */
  quotas(fact: Pick<Fact, 'plan' | 'resourceId'>, time: number): QuotaUsage[] {
    const { meters, overage } = this.#termsOn(fact.plan, time)
    return Object.entries(meters).map(([meter, { label, unit, kind = 'counter' }]) => {
      const { tally, allowance, scale, isProrated, isShared } = this.#stateOf(fact, meter, time)
      // Use that was paid for, or that another plan included, takes no room from a prorated allowance.
      const roomLeft = allowance - tally.freeProrated
      const usedElsewhere = tally.used - (roomLeft > 0 ? tally.freeProrated : tally.usedProrated)
      const included = isProrated ? allowance + usedElsewhere : allowance
      const figures = { used: Math.ceil(tally.used / scale), included: Math.floor(included / scale) }
      return { meter, label, unit, kind, ...figures, isCapped: overage === 'refuse', isShared }
    })
  }

  #chargeFor(
    units: Units,
    state: MeterState,
    line: Omit<Usage, 'month'> & Pick<Charge, 'kind' | 'label'>,
  ): Charge {
    const { terms, tally, scale, allowance, isBilled } = state
    const { kind, label, day, resourceId, resourceName, plan, meter, quantity } = line
    const billable = isBilled ? units.to - units.from : 0
    const cents = billable > 0 ? tally.charge(units, plan, terms, scale, day) : 0
    const included = Math.floor(allowance / scale)
    const usage = {
      meter,
      month: this.#month,
      unit: terms.unit,
      isGauge: scale > 1,
      quantity,
      billable,
      included,
    }
    return { kind, day, resourceId, resourceName, plan, label, cents, usage }
  }

  #stateOf(fact: Pick<Fact, 'plan' | 'resourceId'>, meter: string, time: number): MeterState {
    const basis = basisOf(this.#prices, fact, this.#start)
    const { meters, overage } = this.#termsOn(fact.plan, time)
    const terms = meters[meter] ?? { label: meter, unit: '', included: 0 }
    const isBilled = overage === 'bill' && (terms.price ?? terms.tiers) !== undefined
    const isProrated = basis.isProrated && isBilled
    const scale = terms.kind === 'gauge' ? (this.#end - this.#start) / DAY : 1
    const tally = entryOf(this.#tallies, `${basis.holder} ${meter} ${scale}`, () => new MeterTally())
    const allowance = isProrated
      ? this.#proratedOf(basis.holder).allowance(meter, scale, this.#start)
      : terms.included * scale
    return { ...basis, isProrated, terms, isBilled, scale, tally, allowance }
  }

  /** Late use has the terms of its own month's last day. */
  #termsOn(plan: string, time: number): Terms {
    return termsAt(this.#prices, plan, Math.min(time, this.#end - 1))
  }

  #proratedOf(holder: string): ProratedAllowance {
    return entryOf(this.#prorated, holder, () => new ProratedAllowance())
  }
}
