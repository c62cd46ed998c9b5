import { violated } from '../../db/guards.ts'
import { recordOrganizationActivity } from '../../db/timeline-sql.ts'
import { notFound } from '../../lib/http-errors.ts'
import { formatCents } from '../../lib/quantity.ts'
import { OPERATOR } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import { openBill, skipLines } from '../bills/open-bill.ts'
import { isRefund } from '../rating/credit-balance.ts'
import { reduceCredit } from './credit-sql.ts'

/** Reduces a credit to what has been drawn from it so far, which changes no day. Returns the cents taken back. */
export async function takeBackCredit(runtime: Runtime, organizationId: string, id: string): Promise<number> {
  const bill = await openBill(runtime, { organizationId })
  await skipLines(bill)
  const { credit: balance } = bill.calculator
  const credit = balance.credits.find((credit) => credit.id === id)
  if (!credit || isRefund(credit)) throw notFound('The organization has no such credit.')

  const unused = balance.leftOf(id)
  if (unused === 0) return 0
  const summary = `Took back the unused ${formatCents(unused)} of a credit: ${credit.reason}`
  try {
    await runtime.db.batch(
      ...reduceCredit(organizationId, credit, credit.cents - unused),
      recordOrganizationActivity(organizationId, { at: Date.now(), ...OPERATOR, summary }),
    )
    return unused
  } catch (error) {
    // Another request has just taken it back.
    if (violated(error, 'creditUnchanged')) return 0
    throw error
  }
}
