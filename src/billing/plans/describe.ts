// Plans and allowances in a customer's words, on the dashboard and in the CLI alike.

import { formatCents, formatQuantity } from '../../lib/quantity.ts'
import type { Meter, Plan, QuotaUsage } from '../../model/plan.ts'

function describePrice({ unit, kind, price, tiers = [] }: Meter): string {
  const amount = (quantity: number): string => formatQuantity(quantity, unit)
  const monthly = kind === 'gauge' ? ' a month' : ''
  if (price?.roundUp) return `${formatCents(price.cents)}${monthly} for each started ${amount(price.per)}`
  if (price && unit === 'cents' && price.cents === price.per) return 'billed as used'

  const rates = (price ? [{ ...price, upTo: undefined }] : tiers).map(({ cents, per, upTo }) => {
    const rate = `${formatCents(cents)}${monthly} per ${amount(per)}`
    return upTo === undefined ? rate : `${rate} up to ${amount(upTo)}`
  })
  return rates.join(', then ')
}

function describeMeter(meter: Meter, plan: Plan): string {
  const { label, unit, kind, included } = meter
  const beyond = plan.overage === 'refuse' ? 'refused' : describePrice(meter)
  if (included === 0) return `${label}: ${beyond}`
  const period = kind === 'gauge' ? 'on average over the month' : 'a month'
  return `${label}: ${formatQuantity(included, unit)} ${period}, then ${beyond}`
}

export const describePlanPrice = ({ monthlyCents, scope }: Plan): string =>
  `${formatCents(monthlyCents)} a month${scope === 'organization' ? ' for the whole organization' : ''}`

/** What a plan includes, a phrase each. */
export function planFeatures(plan: Plan): string[] {
  const meters = Object.values(plan.meters ?? {})
  const hasAllowance = meters.some(({ included }) => included > 0)
  const isProrated = plan.prorateIncluded && plan.overage !== 'refuse'
  return [
    ...meters.map((meter) => describeMeter(meter, plan)),
    plan.readRegionCents && `${formatCents(plan.readRegionCents)} a month for each read region`,
    hasAllowance && plan.scope === 'organization' && 'Its extensions on this plan share what is included',
    hasAllowance && isProrated && 'Part of a month includes that part of these amounts',
    ...Object.entries(plan.limits ?? {}).map(([name, limit]) => `${limit} ${name.replaceAll('_', ' ')}`),
  ].filter((phrase) => typeof phrase === 'string')
}

/** All that a plan charges for, on one line. */
export const describeTerms = (plan: Plan): string =>
  [describePlanPrice(plan), ...planFeatures({ ...plan, limits: {} })].join('. ')

export function describeUse({
  used,
  included,
  unit,
  level,
  sharedLevel = level,
  isCapped,
}: Pick<QuotaUsage, 'used' | 'included' | 'unit' | 'level'> & Partial<QuotaUsage>): string {
  const amount = (quantity: number): string => formatQuantity(quantity, unit)
  const use = included > 0 ? `${amount(used)} of ${amount(included)}` : amount(used)
  if (sharedLevel === undefined) return use
  if (isCapped) return `${amount(sharedLevel)} of ${amount(included)} now`
  return `${amount(sharedLevel)} now; ${use} as an average over the whole month`
}

/** A sentence on why this month's allowance is not the one that the plan advertises, or none. */
export function explainAllowance({ includedInWholeMonth, unit }: QuotaUsage): string[] {
  if (includedInWholeMonth === undefined) return []
  const whole = formatQuantity(includedInWholeMonth, unit)
  return [
    `The plan includes ${whole} for a whole month. This month's amount is prorated, by the time spent on each plan.`,
  ]
}
