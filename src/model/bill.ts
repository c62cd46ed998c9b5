// A bill's lines and totals. All amounts are whole cents.

import type { Day } from '../lib/time.ts'

export interface Charge {
  /**
   * `true-up` is earlier use that turned out not to be included, because its plan was left early.
   * A `waiver` is negative, and takes off a day's usage beyond the spending limit.
   */
  kind: 'plan' | 'regions' | 'usage' | 'true-up' | 'waiver' | 'credit'
  day: Day
  resourceId: string
  resourceName: string
  plan: string
  label: string
  cents: number
  usage?: UsageDetail
  /** A credit's line is negative, and belongs to no resource or plan. */
  creditId?: string
  /** On the line of an operator's correction to a closed day. Its quantity may be negative. */
  correctionId?: string
  /** What a correction gives back. `cents` is then 0, and this is drawn like a credit. */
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

/** All of a bill but its lines. */
export interface BillTotals {
  from: Day
  to: Day
  asOf: number
  totalCents: number
  /** In the bill's last month, a resource that still ran at its end had passed an included amount or reached a cap. */
  exceedsPlanLimits: boolean
  /** No such running resource is on a plan that refuses overage. */
  overageAllowed: boolean
  /** Not drawn down yet, if the organization has ever had a credit and the bill reaches to the present. */
  creditCents?: number
  /** What the whole month is expected to cost, if that was asked for. */
  forecastCents?: number
}
