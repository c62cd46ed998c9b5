// What a bill's items say, from their fields and identifiers alone.

export const sumOf = (items, field) => items.reduce((sum, item) => sum + item[field], 0)

const REFUND = /^refund (?<day>\S+) \S+ \S+ (?<meter>\S+) (?<month>\S+)/

/** The meter and the month that a correction's refund is for. Undefined for the operator's credit. */
export const refundOf = (creditId) => REFUND.exec(creditId)?.groups

export const creditIdOf = ({ type, itemIdentifier }) =>
  type === 'credit' ? itemIdentifier.split('/')[2] : undefined

export const isOneOff = ({ itemIdentifier }) => itemIdentifier.startsWith('charge/')

export const isWaiver = ({ itemIdentifier }) => itemIdentifier.startsWith('waiver/')

/** Late usage, its waiver and a correction name the month that they are about. */
export const monthOfUse = ({ itemIdentifier, date }) =>
  /\/(\d{4}-\d\d)(\/|$)/.exec(itemIdentifier)?.[1] ?? date.slice(0, 7)

/** 'plans', 'gauges' or 'counters', which include their waivers. Undefined for a credit or a one-off charge. */
export function partOf(item) {
  if (item.type === 'usage') return item.usageKind === 'gauge' ? 'gauges' : 'counters'
  return item.resourceId ? 'plans' : undefined
}
