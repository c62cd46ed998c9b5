export interface Meter {
  label: string
  /** What is counted, such as `bytes` or `requests`. */
  unit: string
  /** Free each calendar month, per resource. */
  included: number
  /** Beyond that, `cents` for every `per` units. A plan that refuses overage needs none. */
  price?: { cents: number; per: number }
}

export interface Plan {
  label: string
  monthlyCents: number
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

export const offeredPlans = (plans: Record<string, Plan>): string[] =>
  Object.keys(plans).filter((id) => !plans[id]?.retired)

export interface MeterTotal {
  meter: string
  quantity: number
}
