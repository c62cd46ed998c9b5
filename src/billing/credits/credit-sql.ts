import { findOrganization } from '../../auth/customers/account-sql.ts'
import { guard, type Statement, sql } from '../../db/statement.ts'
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
  guard(sql`EXISTS (${findOrganization(organizationId)}) AND NOT EXISTS (${findCredit(organizationId, id)})`),
  sql`INSERT INTO credits VALUES (${organizationId}, ${id}, ${cents}, ${reason}, ${createdAt}, ${firstDay})`,
]

export const insertDraws = (organizationId: string, draws: Draw[]): Statement => sql`
  INSERT OR IGNORE INTO credit_draws
  SELECT ${organizationId}, value ->> 'day', value ->> 'creditId', value ->> 'cents' FROM json_each(${JSON.stringify(draws)})`
