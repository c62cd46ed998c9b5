import { findOrganization } from '../../auth/customers/account-sql.ts'
import { guard } from '../../db/guards.ts'
import { type Statement, sql } from '../../db/statement.ts'
import { firstUnstoredDay } from '../ledger/ledger-sql.ts'
import type { OneOffCharge } from '../rating/accountant.ts'

export const findOneOff = (organizationId: string, id: string): Statement<OneOffCharge> =>
  sql`SELECT * FROM one_off_charges WHERE organization_id = ${organizationId} AND id = ${id}`

/** The latest first. */
export const listOneOffs = (organizationId: string, limit: number): Statement<OneOffCharge> =>
  sql`SELECT * FROM one_off_charges WHERE organization_id = ${organizationId} ORDER BY day DESC, id LIMIT ${limit}`

export const findUnstoredOneOffs = (organizationId: string): Statement<OneOffCharge> =>
  sql`SELECT * FROM one_off_charges WHERE organization_id = ${organizationId} AND day >= ${firstUnstoredDay(organizationId)}`

export const insertOneOff = (
  organizationId: string,
  { id, day, cents, reason }: OneOffCharge,
): Statement[] => [
  guard('organizationExists', sql`EXISTS (${findOrganization(organizationId)})`),
  guard('chargeIsNew', sql`NOT EXISTS (${findOneOff(organizationId, id)})`),
  sql`
    INSERT INTO one_off_charges (organization_id, id, day, cents, reason)
    VALUES (${organizationId}, ${id}, ${day}, ${cents}, ${reason})`,
]

export const deleteOneOff = (organizationId: string, id: string): Statement =>
  sql`DELETE FROM one_off_charges WHERE organization_id = ${organizationId} AND id = ${id}`
