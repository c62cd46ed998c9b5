import { guard, trueOrFail } from '../../db/guards.ts'
import { setOf } from '../../db/rows.ts'
import { type Statement, sql } from '../../db/statement.ts'

// The operator's suspension of a whole organization.

export const findSuspensions = (
  organizationIds: string[],
): Statement<{ organizationId: string; reason: string }> =>
  sql`SELECT * FROM organization_suspensions WHERE organization_id IN ${setOf(organizationIds)}`

const reasonOf = (organizationId: string): Statement =>
  sql`(SELECT reason FROM organization_suspensions WHERE organization_id = ${organizationId})`

export const ifActive = (organizationId: string): Statement =>
  trueOrFail('organizationIsActive', sql`${reasonOf(organizationId)} IS NULL`)

/** For a change to a resource that was chosen by looking at its organization's suspension. */
export const requireSuspension = (organizationId: string, reason: string | undefined): Statement =>
  guard('resourceUnchanged', sql`${reasonOf(organizationId)} IS ${reason}`)

export const saveSuspension = (organizationId: string, reason: string): Statement =>
  sql`INSERT OR REPLACE INTO organization_suspensions (organization_id, reason) VALUES (${organizationId}, ${reason})`

export const deleteSuspension = (organizationId: string): Statement =>
  sql`DELETE FROM organization_suspensions WHERE organization_id = ${organizationId}`
