// A charge that the operator gives an organization once, as for a set-up fee. No credit pays it, and no limit waives it.

import { violated } from '../../db/guards.ts'
import { conflict, notFound } from '../../lib/http-errors.ts'
import { formatCents } from '../../lib/quantity.ts'
import { dayOf } from '../../lib/time.ts'
import { firstEditableDay } from '../../model/billing-calendar.ts'
import { noSuchOrganization } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import type { CreditRequest } from '../credits/give-credit.ts'
import type { OneOffCharge } from '../rating/accountant.ts'
import { changeAccount } from '../revenue/change-account.ts'
import { deleteOneOff, findOneOff, insertOneOff } from './charge-sql.ts'

/** The same id again adds nothing, and returns the charge that it has. */
export async function chargeOnce(
  runtime: Runtime,
  organizationId: string,
  request: CreditRequest,
): Promise<OneOffCharge> {
  const charge = { ...request, day: dayOf(Date.now()) }
  const summary = `Charged the organization ${formatCents(charge.cents)}: ${charge.reason}`
  try {
    await changeAccount(runtime, organizationId, summary, insertOneOff(organizationId, charge))
    return charge
  } catch (error) {
    if (violated(error, 'organizationExists')) throw noSuchOrganization()
    if (!violated(error, 'chargeIsNew')) throw error
  }

  const earlier = await runtime.db.first(findOneOff(organizationId, charge.id))
  if (earlier?.cents === charge.cents) return earlier
  throw conflict(`That id is a charge of ${formatCents(earlier?.cents ?? 0)} already, so nothing was added.`)
}

export const canWithdraw = ({ day }: OneOffCharge): boolean => day >= firstEditableDay(Date.now())

export async function withdrawCharge(
  runtime: Runtime,
  organizationId: string,
  id: string,
): Promise<OneOffCharge> {
  const charge = await runtime.db.first(findOneOff(organizationId, id))
  if (!charge) throw notFound('The organization has no such charge.')
  if (!canWithdraw(charge))
    throw conflict(`That charge is of ${charge.day}, which has closed. Give a credit instead.`)
  const summary = `Withdrew a charge of ${formatCents(charge.cents)}: ${charge.reason}`
  await changeAccount(runtime, organizationId, summary, [deleteOneOff(organizationId, id)])
  return charge
}
