import { findOrganization } from '../../auth/customers/account-sql.ts'
import { guard } from '../../db/guards.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Credit, Draw } from '../rating/credit-balance.ts'

export const findCredits = (organizationId: string): Statement<Credit> =>
  sql`SELECT * FROM credits WHERE organization_id = ${organizationId} ORDER BY created_at, id`

export const findDraws = (organizationId: string): Statement<Draw> =>
  sql`SELECT day, credit_id, cents FROM credit_draws WHERE organization_id = ${organizationId}`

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

export const insertDraws = (organizationId: string, draws: Draw[]): Statement => sql`
  INSERT OR IGNORE INTO credit_draws (organization_id, day, credit_id, cents)
  SELECT ${organizationId}, value ->> 'day', value ->> 'creditId', value ->> 'cents' FROM json_each(${JSON.stringify(draws)})`

export const insertRefunds = (organizationId: string, refunds: Credit[]): Statement => sql`
  INSERT OR IGNORE INTO credits (organization_id, id, cents, reason, created_at, first_day)
  SELECT ${organizationId}, value ->> 'id', value ->> 'cents', value ->> 'reason', value ->> 'createdAt', value ->> 'firstDay'
  FROM json_each(${JSON.stringify(refunds)})`

/** Rolls the batch back if the credit has changed since it was read. */
export const reduceCredit = (organizationId: string, credit: Credit, cents: number): Statement[] => [
  guard(
    'creditUnchanged',
    sql`EXISTS (${findCredit(organizationId, credit.id)} AND cents = ${credit.cents})`,
  ),
  sql`UPDATE credits SET cents = ${cents} WHERE organization_id = ${organizationId} AND id = ${credit.id}`,
]
