// Who ordered a resource.

import { repeatable, type Statement, sql } from '../../db/statement.ts'
import type { Customer, Role } from '../../model/account.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { saveAccount } from './account-sql.ts'

export function saveCustomer({ organization, user }: Customer): Statement[] {
  const { id, name, email } = organization
  const account = saveAccount(user, [{ id, name, role: user.role }])
  return email === undefined ? account : [...account, saveEmail(sql`SELECT ${id}, ${email} WHERE true`)]
}

export const saveOrganizationEmail = (resourceId: string, email: string): Statement =>
  saveEmail(sql`SELECT organization_id, ${email} FROM resources WHERE id = ${resourceId}`)

const saveEmail = (row: Statement): Statement =>
  repeatable(sql`
  INSERT INTO organization_emails (organization_id, email)
  ${row}
  ON CONFLICT DO UPDATE SET email = excluded.email WHERE email != excluded.email`)

interface CustomerRow {
  organizationName?: string
  organizationEmail?: string
  userName?: string
  userEmail?: string
  role?: Role
}

/** The first release stored neither the alias nor the role at the time of the order. */
export const findCustomer = (resourceId: string): Statement<CustomerRow> => sql`
  SELECT organizations.name AS organization_name, organization_emails.email AS organization_email,
    users.name AS user_name, users.email AS user_email, coalesce(user_role, role) AS role
  FROM resources
  LEFT JOIN organization_emails USING (organization_id)
  LEFT JOIN memberships USING (user_id, organization_id)
  LEFT JOIN organizations ON organizations.id = resources.organization_id
  LEFT JOIN users ON users.id = resources.user_id
  WHERE resources.id = ${resourceId}`

export const customerOf = ({ organizationId, userId }: ResourceRecord, row: CustomerRow = {}): Customer => ({
  organization: { id: organizationId, name: row.organizationName, email: row.organizationEmail },
  user: { id: userId, name: row.userName, email: row.userEmail, role: row.role ?? 'member' },
})
