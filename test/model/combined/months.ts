// Sums an organization's items by the month in which the use arose.
import { creditIdOf, isWaiver, monthOfUse, partOf, refundOf, sumOf } from './items.ts'

export const newMonth = () => ({
  /** After waivers. */
  charged: { plans: 0, gauges: 0, counters: 0 },
  refunded: { gauges: 0, counters: 0 },
  waived: 0,
  /** What credits paid on the month's days before they were taken back. A refund may be short by this much. */
  neverPaid: 0,
  /** Whether an open day has usage of this month, and so perhaps a refund. */
  isOpen: false,
  firstChargedDay: undefined,
})

/** By id. A bill tells only the sum of the credit that is left, so the ledger is asked what closed days left of each. */
function knownRefunds({ host }, account, items) {
  const left = host.db.query('SELECT id, cents FROM credit_balances WHERE organization_id = ?', [account.id])
  const draws = Map.groupBy(items, creditIdOf)
  const ids = new Set([...draws.keys(), ...left.map(({ id }) => id)].filter(refundOf))
  return [...ids].map((id) => {
    const { closed = [], open = [] } = Object.groupBy(draws.get(id) ?? [], (item) =>
      item.closed ? 'closed' : 'open',
    )
    const stored = left.find((credit) => credit.id === id)?.cents
    return { ...refundOf(id), cents: (stored ?? -sumOf(open, 'costs')) - sumOf(closed, 'costs') }
  })
}

/** All that corrections have given back: whatever was drawn or is left, and did not come from the operator. */
function allRefunds({ credits, creditRemaining }, draws) {
  const given = credits.map(({ id, cents, takenBackFrom }) => ({
    cents: takenBackFrom
      ? -sumOf(
          draws.filter((item) => creditIdOf(item) === id),
          'costs',
        )
      : cents,
  }))
  return creditRemaining - sumOf(draws, 'costs') - sumOf(given, 'cents')
}

/** `unplaced` is what open days have refunded and nothing has drawn yet, so that the bill does not tell its month. */
export function sumMonths(world, account, items = account.items) {
  const months = new Map()
  const sumsOf = (month) => months.get(month) ?? months.set(month, newMonth()).get(month)
  const draws = items.filter(creditIdOf)

  for (const item of items) {
    const part = partOf(item)
    if (!part) continue
    const sums = sumsOf(monthOfUse(item))
    sums.charged[part] += item.costs
    if (isWaiver(item)) sums.waived -= item.costs
    if (part !== 'plans' && !item.closed) sums.isOpen = true
    if (part === 'counters' && item.costs > 0) sums.firstChargedDay ??= item.date
  }
  const takenBack = account.credits.filter(({ takenBackFrom }) => takenBackFrom).map(({ id }) => id)
  for (const item of draws)
    if (takenBack.includes(creditIdOf(item))) sumsOf(monthOfUse(item)).neverPaid -= item.costs

  const refunds = knownRefunds(world, account, draws)
  for (const { month, meter, cents } of refunds)
    sumsOf(month).refunded[meter === 'storage' ? 'gauges' : 'counters'] += cents
  return { months, unplaced: allRefunds(account, draws) - sumOf(refunds, 'cents') }
}
