import { formatQuantity } from '../../lib/quantity.ts'
import type { Plan } from '../../model/plan.ts'

/** What a customer would have less of on another plan, a sentence each. */
export function lossesOf(current: Plan, next: Plan): string[] {
  const limits = Object.entries(current.limits ?? {}).flatMap(([name, limit]) => {
    const nextLimit = next.limits?.[name] ?? limit
    return nextLimit < limit
      ? `The limit on ${name.replaceAll('_', ' ')} falls from ${limit} to ${nextLimit}, and what is beyond it may be erased at once.`
      : []
  })
  const allowances = Object.entries(current.meters ?? {}).flatMap(([name, { label, unit, included }]) => {
    const nextIncluded = next.meters?.[name]?.included ?? included
    return nextIncluded < included
      ? `${label}: ${formatQuantity(nextIncluded, unit)} is included in place of ${formatQuantity(included, unit)}.`
      : []
  })
  return [
    ...limits,
    ...allowances,
    next.overage === 'refuse' &&
      current.overage !== 'refuse' &&
      'Use beyond what is included is refused, and no longer billed.',
    current.retired && `${current.label} is retired, so you cannot come back to it.`,
  ].filter((sentence) => typeof sentence === 'string')
}
