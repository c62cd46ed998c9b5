import { selectRows } from '../../db/rows.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Membership, Organization, Role, User } from '../../model/account.ts'

/** Records a user and some of their organizations. Rows that would not change are not written. */
export function saveAccount(user: User, memberships: Membership[]): Statement[] {
  return [
    sql`
      INSERT INTO users (id, email, name)
      VALUES (${user.id}, ${user.email}, ${user.name})
      ON CONFLICT DO UPDATE SET email = coalesce(excluded.email, email), name = coalesce(excluded.name, name)
      WHERE (email, name) IS NOT (coalesce(excluded.email, email), coalesce(excluded.name, name))`,
    sql`
      INSERT INTO organizations (id, name)
      SELECT id, name FROM (${selectRows(memberships, ['id', 'name'])}) WHERE true
      ON CONFLICT DO UPDATE SET name = excluded.name WHERE name IS NOT coalesce(excluded.name, name)`,
    sql`
      INSERT INTO memberships (user_id, organization_id, role)
      SELECT ${user.id}, id, role FROM (${selectRows(memberships, ['id', 'role'])}) WHERE true
      ON CONFLICT DO UPDATE SET role = excluded.role WHERE role != excluded.role`,
  ]
}

export const dropOtherMemberships = (userId: string, kept: Membership[]): Statement => sql`
  DELETE FROM memberships WHERE user_id = ${userId}
  AND organization_id NOT IN (SELECT value ->> 'id' FROM json_each(${JSON.stringify(kept)}))`

export const findOrganization = (id: string): Statement<Omit<Organization, 'email'>> =>
  sql`SELECT * FROM organizations WHERE id = ${id}`

export const findProfile = (id: string): Statement<Organization> =>
  sql`SELECT id, name, email FROM organizations LEFT JOIN organization_emails ON organization_id = id WHERE id = ${id}`

export interface Member extends User {
  role: Role
}

/** As Fly gave them at their last order or sign-in. Admins come first. */
export const listMembers = (organizationId: string, limit: number): Statement<Member> => sql`
  SELECT id, name, email, role FROM memberships JOIN users ON id = user_id
  WHERE organization_id = ${organizationId} ORDER BY role, email LIMIT ${limit}`
