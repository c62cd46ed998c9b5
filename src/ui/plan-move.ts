import { countOf, formatCents } from '../lib/quantity.ts'

/** A move's preview in words, for the console and the CLI alike. */
export function describeMove(move: {
  from: string
  to: string
  resources: number
  organizations: number
  monthly_cents_before: number
  monthly_cents_after: number
}): string {
  const {
    from,
    to,
    resources,
    organizations,
    monthly_cents_before: before,
    monthly_cents_after: after,
  } = move
  const difference = `${after >= before ? '+' : ''}${formatCents(after - before)}`
  return (
    `From ${from} to ${to}: ${countOf(resources, 'resource')} of ${countOf(organizations, 'organization')}. ` +
    `Their plans cost ${formatCents(before)} a month now, and ${formatCents(after)} after the move (${difference}).`
  )
}
