// What a change to a resource's usage does to the bill. A preview and the real correction both ask here.

import { compareText, sumOf } from '../../lib/collections.ts'
import { startOfMonth } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import type { OpenDays } from '../bills/open-days.ts'
import { rateOpenDays } from '../bills/open-days.ts'
import { openBooks } from '../ledger/close.ts'
import type { Amendment } from '../rating/facts.ts'
import { basisOf, netCentsOf } from '../rating/facts.ts'
import type { SpendingLimit } from '../rating/spending-limit.ts'

export interface PricedChange {
  /** What the customer pays more, after any spending limit. It is negative for a refund. */
  cents: number
  /** The same, before the limit. */
  ratedCents: number
  /** To be stored with the change. */
  limitsNow: SpendingLimit[]
}

export async function priceChange(
  runtime: Runtime,
  { id, organizationId }: ResourceRecord,
  proposed: Amendment[],
): Promise<PricedChange> {
  const now = Date.now()
  const { books } = await openBooks(runtime, { organizationId, resourceId: id }, now, {})
  // Only a shared plan, a limit, or a credit that was taken back makes the price depend on the other resources.
  const isShared = proposed.some(
    (one) => basisOf(books.prices, one, startOfMonth(Date.parse(one.usedOn))).isShared,
  )
  const resourceId = isShared || books.limits.length + books.withdrawals.length > 0 ? undefined : id
  const before = await rateOpenDays(runtime, books, now + 1, { resourceId })
  // Of two for one day, the later one counts.
  const limits = [...books.limits, ...before.accountant.limitsNow].sort((a, b) => compareText(a.day, b.day))
  const after = await rateOpenDays(runtime, { ...books, limits }, now + 1, { resourceId, proposed })

  const owed = ({ lines, accountant }: OpenDays): number =>
    sumOf(lines, ({ cents }) => cents) - accountant.balance.cents
  const rated = ({ lines }: OpenDays): number => sumOf(lines, (line) => (line.usage ? netCentsOf(line) : 0))
  return {
    cents: owed(after) - owed(before),
    ratedCents: rated(after) - rated(before),
    limitsNow: after.accountant.limitsNow,
  }
}
