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
  /** Makes the plan private: only these organizations can see or choose it. */
  organizations?: readonly string[]
  /** Waives the monthly price for this many days. An organization has one trial, whichever plans it tries. */
  trialDays?: number
  /** The plan's terms from a UTC date, as YYYY-MM-DD. Each field that is given replaces the plan's. */
  next?: { from: string } & Partial<Pick<Plan, (typeof PRICED_FIELDS)[number]>>
}

export const PRICED_FIELDS = [
  'label',
  'monthlyCents',
  'scope',
  'readRegionCents',
  'prorateIncluded',
  'meters',
  'overage',
] as const

/**
 * The plan as it stands at a time, which is with `next` folded in from that date on.
 * @example const cap = planAt(plans[resource.plan], Date.now()).meters?.calls?.included
 */
export function planAt<P extends Plan>(plan: P, time: number): P {
  if (!plan.next || time < Date.parse(plan.next.from)) return plan
  const { from: _from, ...changes } = plan.next
  const given = Object.entries(changes).filter(([, value]) => value !== undefined)
  return { ...plan, ...Object.fromEntries(given), next: undefined }
}

export const plansAt = (plans: Record<string, Plan>, time: number): Record<string, Plan> =>
  Object.fromEntries(Object.entries(plans).map(([id, plan]) => [id, planAt(plan, time)]))

export const findPlan = <P extends Plan>(plans: Record<string, P>, id: string): P | undefined =>
  Object.hasOwn(plans, id) ? plans[id] : undefined

/** The meter as the first plan that has it declares it. Its kind is the same in every plan. */
export const findMeter = (plans: Record<string, Plan>, name: string): Meter | undefined =>
  Object.values(plans).find(({ meters = {} }) => Object.hasOwn(meters, name))?.meters?.[name]

/** The plans that an organization may choose. Without one, those that every organization may. */
export function offeredPlans(plans: Record<string, Plan>, organizationId?: string): string[] {
  const isOffered = ({ retired, organizations }: Plan): boolean =>
    !retired && (!organizations || organizations.some((id) => id === organizationId))
  return Object.entries(plans).flatMap(([id, plan]) => (isOffered(plan) ? id : []))
}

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
  /** Under a shared plan, the sum of the levels of all the resources that are on it. */
  sharedLevel?: number
  /** What the plan includes for a whole month, if this month's amount is prorated. */
  includedInWholeMonth?: number
  /** Use beyond `included` is refused, not billed. */
  isCapped: boolean
  /** The figures are those of the whole organization. */
  isShared: boolean
}
