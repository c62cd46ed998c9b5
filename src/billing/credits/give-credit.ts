import * as z from 'zod/mini'
import { violated } from '../../db/guards.ts'
import { id, label } from '../../lib/fields.ts'
import { conflict } from '../../lib/http-errors.ts'
import { formatCents } from '../../lib/quantity.ts'
import { firstEditableDay } from '../../model/billing-calendar.ts'
import { noSuchOrganization } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import type { Credit } from '../rating/credit-balance.ts'
import { changeAccount } from '../revenue/change-account.ts'
import { findCredit, insertCredit } from './credit-sql.ts'

export const creditRequest = z.object({
  id,
  cents: z
    .int('must be a whole number')
    .check(z.refine((cents) => cents >= 1 && cents <= 100_000_000, 'must be from 1 to 100000000')),
  reason: label,
})

export type CreditRequest = z.output<typeof creditRequest>

/** The same id again adds nothing, and returns the credit that it has. */
export async function giveCredit(
  runtime: Runtime,
  organizationId: string,
  request: CreditRequest,
): Promise<Credit> {
  const { db } = runtime
  const now = Date.now()
  const credit = { ...request, createdAt: now, firstDay: firstEditableDay(now) }
  const summary = `Credited the organization with ${formatCents(credit.cents)}: ${credit.reason}`
  try {
    await changeAccount(runtime, organizationId, summary, insertCredit(organizationId, credit))
    return credit
  } catch (error) {
    if (violated(error, 'organizationExists')) throw noSuchOrganization()
    if (!violated(error, 'creditIsNew')) throw error
  }

  const earlier = (await db.first(findCredit(organizationId, credit.id))) ?? credit
  if (earlier.cents !== credit.cents)
    throw conflict(`That id is a credit of ${formatCents(earlier.cents)} already, so nothing was added.`)
  return earlier
}
