// The evidence for a deletion that the backend reports, and the deletions that wait for the operator.

import { guard } from '../../db/guards.ts'
import { type Statement, sql } from '../../db/statement.ts'
import { MINUTE } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { isFailingAt } from '../errors/error-sql.ts'

export interface Witness {
  id: string
  readyAt: number
  foundAt?: number
}

const IS_DOUBTED = sql`gone_at IS NOT NULL AND deleted_at IS NULL`
export const IS_HELD = sql`${IS_DOUBTED} AND hold_reason IS NOT NULL AND waits_until IS NULL`
export const IS_WAITING = sql`${IS_DOUBTED} AND waits_until IS NOT NULL`

const isFailing = (now: number): Statement => sql`EXISTS (
  SELECT 1 FROM backend_errors WHERE resource_id = resources.id AND source = 'step' AND +failing_until > max(failed_at, ${now})
)`

/** The oldest healthy resources. A new one proves little, since it may have been made with the same wrong key. */
const oldestHealthy = (condition: Statement, now: number, limit: number): Statement<Witness> => sql`
  SELECT id, ready_at, found_at FROM resources INDEXED BY resources_by_age
  WHERE ready_at <= ${now} AND deleted_at IS NULL AND status = 'ready' AND gone_at IS NULL
  AND ${condition} AND NOT ${isFailing(now)} ORDER BY ready_at LIMIT ${limit}`

/** Of other organizations, none of whose resources is in doubt. */
export function findIndependentWitnesses(
  { organizationId }: ResourceRecord,
  now: number,
  limit: number,
): Statement<Witness> {
  const hasDoubted = sql`EXISTS (
    SELECT 1 FROM resources AS sibling INDEXED BY resources_gone WHERE ${IS_DOUBTED} AND organization_id = resources.organization_id
  )`
  return oldestHealthy(sql`organization_id != ${organizationId} AND NOT ${hasDoubted}`, now, limit)
}

export const findAnyWitnesses = ({ id }: ResourceRecord, now: number, limit: number): Statement<Witness> =>
  oldestHealthy(sql`id != ${id}`, now, limit)

/** Another live resource that the backend has reported gone too, or that it fails on. */
export const findTroubledOther = ({ id }: ResourceRecord, now: number): Statement<object> => sql`
  SELECT 1 FROM resources INDEXED BY resources_gone WHERE ${IS_DOUBTED} AND id != ${id}
  UNION ALL
  SELECT 1 FROM backend_errors CROSS JOIN resources ON id = resource_id
  WHERE ${isFailingAt(now)} AND source = 'step' AND id != ${id} AND deleted_at IS NULL AND ready_at IS NOT NULL
  LIMIT 1`

/** The other organizations that have a deletion in doubt, or one that went ahead by itself since `since`. */
export const countOtherLosses = (
  { organizationId }: ResourceRecord,
  since: number,
  now: number,
  limit: number,
): Statement<{ count: number }> => sql`
  SELECT count(*) AS count FROM (
    SELECT DISTINCT organization_id FROM (
      SELECT organization_id FROM resources INDEXED BY resources_gone WHERE ${IS_DOUBTED}
      UNION ALL
      SELECT organization_id FROM resources INDEXED BY resources_gone
      WHERE gone_at IS NOT NULL AND deleted_at BETWEEN ${since} AND ${now + MINUTE} AND hold_reason IS NULL
    ) WHERE organization_id != ${organizationId} LIMIT ${limit}
  )`

/** When the backend last found any of the other organizations' resources that are now in doubt. */
export const findLastSighting = (
  { organizationId }: ResourceRecord,
  limit: number,
): Statement<{ at?: number }> => sql`
  SELECT max(at) AS at FROM (
    SELECT max(coalesce(found_at, 0), coalesce(ready_at, 0)) AS at FROM resources INDEXED BY resources_gone
    WHERE ${IS_DOUBTED} AND organization_id != ${organizationId} LIMIT ${limit}
  )`

export const countOrganizationsWithResources = (): Statement<{ count: number }> =>
  sql`SELECT count(DISTINCT organization_id) AS count FROM resources WHERE deleted_at IS NULL`

export const requireHeld = (id: string): Statement =>
  guard('deletionIsHeld', sql`EXISTS (SELECT 1 FROM resources WHERE id = ${id} AND ${IS_HELD})`)

/** By organization. `after` is the id that ended the page before. */
export function listHeld(limit: number, after?: string): Statement<ResourceRecord> {
  const cursor = sql`(SELECT organization_id, id FROM resources WHERE id = ${after})`
  return sql`
    SELECT * FROM resources INDEXED BY resources_gone WHERE ${IS_HELD}
    ${after === undefined ? sql`` : sql`AND (organization_id, id) > ${cursor}`} ORDER BY organization_id, id LIMIT ${limit}`
}
