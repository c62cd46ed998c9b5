// Lists resources, and makes them due. Only lifecycle/ changes their state.

import { IS_RUNNING } from '../billing/plans/period-sql.ts'
import { guard } from '../db/guards.ts'
import { findLiveResource, findResource } from '../db/resource-lookup-sql.ts'
import { repeatable, type Statement, sql } from '../db/statement.ts'
import { DAY } from '../lib/time.ts'
import type { ResourceRecord } from '../model/record.ts'

/** Assignments that make a resource due now. `woken` keeps the holder of a lease from postponing it. */
export const wake = (now: number): Statement => sql`woken = 1, due_at = min(coalesce(due_at, ${now}), ${now})`

/** A page of an organization's resources by name. `after` is the id that ended the page before. */
export function listResources(
  organizationId: string,
  limit: number,
  after?: string,
): Statement<ResourceRecord> {
  const cursor = sql`(SELECT name, id FROM resources WHERE id = ${after} AND organization_id = ${organizationId})`
  return sql`
    SELECT * FROM resources WHERE organization_id = ${organizationId} AND deleted_at IS NULL
    ${after === undefined ? sql`` : sql`AND (name, id) > ${cursor}`} ORDER BY name, id LIMIT ${limit}`
}

export const requireUnprotected = (id: string): Statement =>
  guard('resourceIsUnprotected', sql`EXISTS (${findLiveResource(id)} AND NOT is_protected)`)

export const requireKept = (id: string): Statement =>
  guard('resourceIsKept', sql`EXISTS (${findResource(id)} AND status = 'kept')`)

export const wakeWhere = (condition: Statement, now: number): Statement =>
  repeatable(sql`UPDATE resources SET ${wake(now)} WHERE ${condition}`)

export const wakeResource = (id: string, now: number): Statement =>
  wakeWhere(sql`id = ${id} AND status != 'deleted'`, now)

/** An idle resource would never show that its plan has been removed. Its reconcile reports that to the operator. */
export const wakeOnUndeclaredPlans = (declared: string[], now: number): Statement =>
  wakeWhere(
    sql`id IN (
      SELECT id FROM resources INDEXED BY resources_by_plan WHERE deleted_at IS NULL AND due_at IS NULL AND ready_at IS NOT NULL
      AND plan IN (SELECT plan FROM prices WHERE plan NOT IN (SELECT value FROM json_each(${JSON.stringify(declared)})))
      LIMIT 100
    )`,
    now,
  )

/** Failed resources with no running period, in the states in which an earlier release could lose one. */
export function listUnbilled(limit: number): Statement<ResourceRecord> {
  const isKnownToFly = sql`disowned_at IS NULL AND (origin IS NOT 'announced' OR acknowledged_at IS NOT NULL)`
  const hasPeriod = sql`EXISTS (SELECT 1 FROM plan_periods WHERE resource_id = resources.id AND +${IS_RUNNING})`
  return sql`
    SELECT * FROM resources WHERE status = 'error' AND running_generation < generation AND suspension IS NULL
    AND hold_reason IS NULL AND ${isKnownToFly} AND NOT ${hasPeriod} LIMIT ${limit}`
}

export const markMetered = (id: string, until: number, now: number): Statement =>
  repeatable(sql`
  UPDATE resources SET metered_until = max(coalesce(metered_until, 0), ${until}), ${wake(now)}
  WHERE id = ${id} AND deleted_at IS NULL`)

/** The organization's deleted resources that a month's bill may have lines for. Late usage can follow a deletion. */
export const listDeleted = (
  organizationId: string,
  monthStart: number,
): Statement<{ id: string; deletedAt: number }> =>
  sql`SELECT id, deleted_at FROM resources WHERE organization_id = ${organizationId} AND deleted_at >= ${monthStart - 62 * DAY}`
