export interface Meter {
  label: string
  /** What is counted, such as `requests`. `bytes` are shown as sizes, and `cents` as money. */
  unit: string
  /**
   * A counter, the default, adds up. A gauge is a level, such as storage: a reading is that day's peak, and the
   * month's quantity is the mean over all of its days.
   */
  kind?: 'counter' | 'gauge'
  /** Free each calendar month. */
  included: number
  /** Beyond that, `cents` for every `per` units, or with `roundUp` for each that is started. */
  price?: { cents: number; per: number; roundUp?: boolean }
  /** Graduated, in place of `price`. `upTo` counts the included part too, and the last tier has none. */
  tiers?: readonly { upTo?: number; cents: number; per: number }[]
}

export interface Plan {
  label: string
  monthlyCents: number
  /** With `organization`, its resources on this plan share one monthly price and one of each included amount. */
  scope?: 'resource' | 'organization'
  /** A month, for each read region of each resource. */
  readRegionCents?: number
  /** A plan that runs for a part of the month brings that part of its included amounts. */
  prorateIncluded?: boolean
  meters?: Record<string, Meter>
  /** Whether use beyond what is included is billed (the default), or is for the backend to refuse. */
  overage?: 'bill' | 'refuse'
  /** Shown to customers, and enforced by the backend: such as `{ retention_days: 7 }`. */
  limits?: Record<string, number>
  /** Stays for the resources that have it, but cannot be chosen. */
  retired?: boolean
}

export const findPlan = <P extends Plan>(plans: Record<string, P>, id: string): P | undefined =>
  Object.hasOwn(plans, id) ? plans[id] : undefined

/** The meter as the first plan that has it declares it. Its kind is the same in every plan. */
export const findMeter = (plans: Record<string, Plan>, name: string): Meter | undefined =>
  Object.values(plans).find(({ meters = {} }) => Object.hasOwn(meters, name))?.meters?.[name]

export const offeredPlans = (plans: Record<string, Plan>): string[] =>
  Object.keys(plans).filter((id) => !plans[id]?.retired)

/** How a meter stands this month. For a gauge, `used` and `included` are means over the whole month, and not rounded. */
export interface QuotaUsage {
  meter: string
  label: string
  unit: string
  kind: 'counter' | 'gauge'
  used: number
  included: number
  /** A gauge's latest daily peak, of this resource alone. */
  level?: number
  /** Use beyond `included` is refused, not billed. */
  isCapped: boolean
  /** The figures are those of the whole organization. */
  isShared: boolean
}
