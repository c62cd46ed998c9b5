// A bill's lines and totals. All amounts are whole cents.

import type { Day } from '../lib/time.ts'

export interface Charge {
  /**
   * `true-up` is earlier use that turned out not to be included, because its plan was left early.
   * A `waiver` is negative, and takes off a day's usage beyond the spending limit.
   */
  kind: 'plan' | 'regions' | 'usage' | 'true-up' | 'one-off' | 'waiver' | 'credit'
  day: Day
  resourceId: string
  resourceName: string
  plan: string
  label: string
  cents: number
  usage?: UsageDetail
  /** A credit's line is negative, and belongs to no resource or plan. */
  creditId?: string
  /** On a one-off charge, which belongs to no resource or plan either. */
  chargeId?: string
  /** On a waiver of usage that is billed late, the month that it arose in. */
  waivedMonth?: string
  /** On the line of an operator's correction to a closed day. Its quantity may be negative. */
  correctionId?: string
  /** What a correction takes off. `cents` is then 0, and the part of this that was paid is drawn like a credit. */
  refundCents?: number
}

export interface UsageDetail {
  meter: string
  month: string
  unit: string
  isGauge: boolean
  /** For a gauge, `quantity` is the day's peak, and `billable` the part of that which is paid for. */
  quantity: number
  billable: number
  included: number
}

/** Of the resources that still run at some time. */
export interface Standing {
  /** One of them has passed an included amount of that month, or reached a cap. */
  exceedsPlanLimits: boolean
  /** None is on a plan that refuses overage. */
  overageAllowed: boolean
}

/** All of a bill but its lines. The standing is that at its end. */
export interface BillTotals extends Standing {
  from: Day
  to: Day
  asOf: number
  totalCents: number
  /** Not drawn down yet, if the organization has ever had a credit and the bill reaches to the present. */
  creditCents?: number
  /** What the whole month is expected to cost, if that was asked for. */
  forecastCents?: number
}
