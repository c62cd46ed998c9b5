import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import { sumOf } from '../../lib/collections.ts'
import { notFound } from '../../lib/http-errors.ts'
import { formatCents } from '../../lib/quantity.ts'
import { firstEditableDay } from '../../model/billing-calendar.ts'
import type { Runtime } from '../../runtime.ts'
import type { OpenDays } from '../bills/open-days.ts'
import { rateOpenDays } from '../bills/open-days.ts'
import { openBooks } from '../ledger/close.ts'
import { isRefund } from '../rating/credit-balance.ts'
import { changeAccount } from '../revenue/change-account.ts'
import { findCredit, insertWithdrawal } from './credit-sql.ts'

/** What is left of a credit, and what it has paid on the days that can still change. */
export function reclaimableOf({ lines, accountant }: OpenDays, id: string): number {
  const undone = lines.filter(({ day, creditId }) => creditId === id && day >= firstEditableDay(Date.now()))
  return accountant.balance.leftOf(id) - sumOf(undone, ({ cents }) => cents)
}

/** Ends a credit from the first day that can still change. Returns the cents taken back. */
export async function takeBackCredit(runtime: Runtime, organizationId: string, id: string): Promise<number> {
  const now = Date.now()
  const { books, extraRows } = await openBooks(runtime, { organizationId }, now, {
    credit: firstRow(findCredit(organizationId, id)),
  })
  const { credit } = extraRows
  if (!credit || isRefund(credit)) throw notFound('The organization has no such credit.')

  const cents = reclaimableOf(await rateOpenDays(runtime, books, now), id)
  if (cents === 0) return 0
  const withdrawal = { creditId: id, day: firstEditableDay(Date.now()) }
  const summary = `Took back ${formatCents(cents)} of a credit: ${credit.reason}`
  try {
    await changeAccount(runtime, organizationId, summary, insertWithdrawal(organizationId, withdrawal, cents))
    return cents
  } catch (error) {
    // Another request has just taken it back.
    if (violated(error, 'creditUnchanged')) return 0
    throw error
  }
}
