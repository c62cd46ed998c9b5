// Prices one month's usage against its allowances.

import { entryOf, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { Amendment, AmendmentCharge, Basis, Fact, PlanPeriod, Price, Usage } from './facts.ts'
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

  /** Counts the slices from `start` to `until` toward the prorated allowances. */
  earn(slices: PeriodSlice[], start: number, until: number): void {
    const prorated = slices.filter(({ isProrated }) => isProrated)
    if (prorated.length === 0) return
    const wholeDays = startOfDay(until - 1) + DAY - start
    const byResource = Map.groupBy(slices, ({ period }) => period.resourceId)
    const partOfDay = ({ period, time }: PeriodSlice): number =>
      time / sumOf(byResource.get(period.resourceId) ?? [], (slice) => slice.time)

    for (const ofPlan of Map.groupBy(prorated, ({ holder, period }) => `${holder} ${period.plan}`).values()) {
      const { holder, terms } = ofPlan[0] as PeriodSlice
      const gaugeTime = Math.ceil(Math.min(sumOf(ofPlan, partOfDay), 1) * wholeDays)
      this.#proratedOf(holder).earn(
        terms,
        sumOf(ofPlan, ({ paidTime }) => paidTime),
        gaugeTime,
      )
    }
  }

  /** Of `periods`, those that are `expected` are taken to run from `since` until the month ends. */
  expect(periods: PlanPeriod[], expected: PlanPeriod[], since: number): void {
    for (const period of periods) {
      const prorated = this.#prorated.get(basisOf(this.#prices, period, this.#start).holder)
      if (prorated) prorated.expected = undefined
    }
    for (const period of expected) {
      const { plan } = period
      const { holder, isProrated } = basisOf(this.#prices, period, this.#start)
      if (isProrated)
        this.#proratedOf(holder).expected = { plan, terms: this.#termsOn(plan, since - 1), since }
    }
  }

  /** `next` is the period that the resource has moved on to, if it has left the plan of the usage. */
  chargeUsage(usage: Usage, dayStart: number, next?: PlanPeriod): Charge[] {
    const { day, plan, meter, quantity } = usage
    const state = this.#stateOf(usage, meter, dayStart)
    const { tally, allowance, isProrated, holder, terms, scale } = state
    const line = { ...usage, kind: 'usage', label: this.#labelOn(day, terms) } as const
    if (!isProrated) return [this.#chargeFor(tally.use(quantity, allowance), state, line)]

    const prorated = this.#proratedOf(holder)
    if (!next || prorated.expected)
      return [this.#chargeFor(tally.useProrated(quantity, allowance, plan), state, line)]

    // The usage came before the change of plan. It has the allowance that it had then, and the true-up follows.
    const hadItStayed = { plan, terms: this.#termsOn(plan, dayStart), since: next.startedAt }
    const allowanceThen = prorated.allowance(meter, scale, this.#start, hadItStayed) - tally.takenBack
    const charge = this.#chargeFor(tally.useProrated(quantity, allowanceThen, plan), state, line)
    return [charge, ...this.#trueUp(usage, meter, dayStart, next)]
  }

  /** Whether the period's plan is prorated, and its holder is no longer expected to go on with it. */
  hasLeft(period: PlanPeriod): boolean {
    const { holder, isProrated } = basisOf(this.#prices, period, this.#start)
    return isProrated && this.#end > period.endedAt && this.#proratedOf(holder).expected?.plan !== period.plan
  }

  /** Charges for use that was free on an expectation that has not come true, unless `next` has room for it. */
  chargeTrueUps(period: PlanPeriod, dayStart: number, next?: PlanPeriod): Charge[] {
    const meters = Object.keys(this.#termsOn(period.plan, dayStart).meters)
    return meters.flatMap((meter) => this.#trueUp(period, meter, dayStart, next))
  }

  /** Gives each period's holder a tally of the meter, even if it has counted nothing. */
  openTallies(periods: PlanPeriod[], meter: string): void {
    for (const period of periods) this.#stateOf(period, meter, this.#end)
  }

  /** Takes over the tallies of `replayed`, and returns by how much their totals differ from its own. */
  adopt(replayed: MonthlyUsage): { cents: number; billable: number } {
    const difference = { cents: 0, billable: 0 }

    for (const [key, tally] of replayed.#tallies) {
      const before = this.#tallies.get(key)
      difference.cents += tally.cents - (before?.cents ?? 0)
      difference.billable += tally.billable - (before?.billable ?? 0)
      this.#tallies.set(key, tally)
    }
    return difference
  }

  includedFor(fact: Fact, meter: string, time: number): number {
    const { allowance, scale } = this.#stateOf(fact, meter, time)
    return Math.floor(allowance / scale)
  }

  /** Late usage joins the day's line for the same meter and month. A correction has a line of its own. */
  amendmentLine(amendment: Amendment & AmendmentCharge): Charge {
    const {
      day,
      usedOn,
      resourceId,
      resourceName,
      plan,
      meter,
      quantity,
      reason,
      cents,
      billable,
      included,
    } = amendment
    const { terms, scale } = this.#stateOf(amendment, meter, Date.parse(usedOn))
    const correctionId = amendment.correctionId || undefined
    const label = correctionId
      ? `${terms.label} on ${usedOn}, corrected: ${reason}`
      : this.#labelOn(day, terms)
    const usage = {
      meter,
      month: this.#month,
      unit: terms.unit,
      isGauge: scale > 1,
      quantity,
      billable,
      included,
    }
    const money = cents < 0 ? { cents: 0, refundCents: -cents } : { cents }
    return { kind: 'usage', day, resourceId, resourceName, plan, label, usage, correctionId, ...money }
  }

  #labelOn(day: Day, { label }: MeterTerms): string {
    return day.startsWith(this.#month) ? label : `${label} in ${this.#month}`
  }

  /** Each meter of a plan, as it stands for a resource that is on it. */
  quotas(fact: Pick<Fact, 'plan' | 'resourceId'>, time: number): QuotaUsage[] {
    const { meters, overage } = this.#termsOn(fact.plan, time)
    return Object.entries(meters).map(([meter, { label, unit, kind = 'counter' }]) => {
      const { tally, allowance, scale, isProrated, isShared, terms } = this.#stateOf(fact, meter, time)
      // Use that was paid for, or that another plan included, takes no room from a prorated allowance.
      const roomLeft = allowance - tally.freeProrated
      const usedElsewhere = tally.used - (roomLeft > 0 ? tally.freeProrated : tally.usedProrated)
      const included = isProrated ? allowance + usedElsewhere : allowance
      const figures = { used: tally.used / scale, included: included / scale }
      const includedInWholeMonth = figures.included === terms.included ? undefined : terms.included
      return {
        meter,
        label,
        unit,
        kind,
        ...figures,
        includedInWholeMonth,
        isCapped: overage === 'refuse',
        isShared,
      }
    })
  }

  #trueUp(fact: Fact, meter: string, dayStart: number, next: PlanPeriod | undefined): Charge[] {
    const left = this.#stateOf(fact, meter, dayStart)
    return left.tally.takeBack(left.allowance).flatMap(({ plan, ...taken }) => {
      const units = next
        ? this.#carryOver(taken, left, this.#stateOf(next, meter, dayStart), next.plan)
        : taken
      if (units.from === units.to) return []
      const state = { ...this.#stateOf({ ...fact, plan }, meter, dayStart), tally: left.tally }
      const label = `${state.terms.label}, beyond the share of a plan left early`
      return this.#chargeFor(units, state, {
        ...fact,
        plan,
        kind: 'true-up',
        label,
        day: dayOf(dayStart),
        meter,
        quantity: 0,
      })
    })
  }

  /** Counts as many of the units as fit against the next plan's allowance, and returns the rest. */
  #carryOver({ from, to }: Units, left: MeterState, next: MeterState, nextPlan: string): Units {
    const { tally, allowance, isProrated } = next
    // One holder's prorated plans add up already, and its other plans count all of the month's units.
    if (next.holder === left.holder)
      return { from: isProrated ? from : Math.min(Math.max(from, allowance), to), to }

    const room = allowance - (isProrated ? tally.freeProrated : tally.used)
    const carried = Math.min(Math.max(room, 0), to - from)
    if (isProrated) tally.useProrated(carried, allowance, nextPlan)
    else tally.use(carried, allowance)
    return { from: from + carried, to }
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
