import * as z from 'zod/mini'
import { findOrganization } from '../../auth/customers/account-sql.ts'
import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import { id, label } from '../../lib/fields.ts'
import { badRequest, conflict } from '../../lib/http-errors.ts'
import { formatCents, parseDollars } from '../../lib/quantity.ts'
import { firstEditableDay } from '../../model/billing-calendar.ts'
import { noSuchOrganization } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import type { Credit } from '../rating/credit-balance.ts'
import { changeAccount } from '../revenue/change-account.ts'
import { findCredit, insertCredit } from './credit-sql.ts'

const MOST_CENTS = 100_000_000

/** For an amount that a person has typed, who should not be answered in cents. */
export function parseCreditDollars(typed: string): number {
  const cents = parseDollars(typed)
  if (cents < 1 || cents > MOST_CENTS)
    throw badRequest(`The amount must be from $0.01 to ${formatCents(MOST_CENTS)}.`)
  return cents
}

export const creditRequest = z.object({
  id,
  cents: z
    .int('must be a whole number')
    .check(z.refine((cents) => cents >= 1 && cents <= MOST_CENTS, `must be from 1 to ${MOST_CENTS}`)),
  reason: label,
})

export type CreditRequest = z.output<typeof creditRequest>

/** The same id again adds nothing, and returns the credit that it has. */
export async function giveCredit(
  runtime: Runtime,
  organizationId: string,
  request: CreditRequest,
): Promise<Credit> {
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

  return previewCredit(runtime, organizationId, request)
}

/** The credit that the organization has under that id, or else would get. */
export async function previewCredit(
  { db }: Runtime,
  organizationId: string,
  request: CreditRequest,
): Promise<Credit> {
  const credit = { ...request, createdAt: Date.now(), firstDay: firstEditableDay(Date.now()) }
  const { organization, earlier = credit } = await db.batch({
    organization: firstRow(findOrganization(organizationId)),
    earlier: firstRow(findCredit(organizationId, credit.id)),
  })
  if (!organization) throw noSuchOrganization()
  if (earlier.cents !== credit.cents)
    throw conflict(`That id is a credit of ${formatCents(earlier.cents)} already, so nothing was added.`)
  return earlier
}
