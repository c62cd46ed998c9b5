import { findOrganization } from '../../auth/customers/account-sql.ts'
import { guard } from '../../db/guards.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Credit, Withdrawal } from '../rating/credit-balance.ts'

/** Those that the operator has given, the latest first. An earlier release stored its refunds here too. */
export const listCredits = (
  organizationId: string,
  limit: number,
): Statement<Credit & { takenBackCents?: number }> => sql`
  SELECT credits.*, credit_withdrawals.cents AS taken_back_cents FROM credits
  LEFT JOIN credit_withdrawals ON (credit_withdrawals.organization_id, credit_id) = (credits.organization_id, id)
  WHERE credits.organization_id = ${organizationId} AND instr(id, ' ') = 0 ORDER BY created_at DESC, id LIMIT ${limit}`

export const findWithdrawals = (organizationId: string): Statement<Withdrawal> =>
  sql`SELECT credit_id, day FROM credit_withdrawals WHERE organization_id = ${organizationId}`

export const findCredit = (organizationId: string, id: string): Statement<Credit> =>
  sql`SELECT * FROM credits WHERE organization_id = ${organizationId} AND id = ${id}`

/** Rolls the batch back if the organization is unknown, or has a credit of that id. */
export const insertCredit = (
  organizationId: string,
  { id, cents, reason, createdAt, firstDay }: Credit,
): Statement[] => [
  guard('organizationExists', sql`EXISTS (${findOrganization(organizationId)})`),
  guard('creditIsNew', sql`NOT EXISTS (${findCredit(organizationId, id)})`),
  sql`
    INSERT INTO credits (organization_id, id, cents, reason, created_at, first_day)
    VALUES (${organizationId}, ${id}, ${cents}, ${reason}, ${createdAt}, ${firstDay})`,
]

/** Rolls the batch back if the credit has been taken back already. */
export const insertWithdrawal = (
  organizationId: string,
  { creditId, day }: Withdrawal,
  cents: number,
): Statement[] => [
  guard('creditUnchanged', sql`NOT EXISTS (${findWithdrawals(organizationId)} AND credit_id = ${creditId})`),
  sql`
    INSERT INTO credit_withdrawals (organization_id, credit_id, day, cents)
    VALUES (${organizationId}, ${creditId}, ${day}, ${cents})`,
]
