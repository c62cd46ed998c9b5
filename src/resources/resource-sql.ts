// Writes the desired state of resources. reconciler/reconcile-sql.ts writes their observed state.

import { guard } from '../db/guards.ts'
import { findLiveResource } from '../db/resource-lookup-sql.ts'
import { repeatable, type Statement, sql } from '../db/statement.ts'
import type { Spec } from '../model/backend.ts'
import type { ResourceRecord } from '../model/record.ts'

/** Assignments that make a resource due now. `woken` keeps the holder of a lease from postponing it. */
export const wake = (now: number): Statement => sql`woken = 1, due_at = min(coalesce(due_at, ${now}), ${now})`

const startGeneration = (now: number): Statement =>
  sql`generation = generation + 1, error_message = NULL, attempts = 0, trying_since = NULL, ${wake(now)}`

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

export const requireGeneration = ({ id, generation }: ResourceRecord): Statement =>
  guard(
    'resourceUnchanged',
    sql`EXISTS (SELECT 1 FROM resources WHERE id = ${id} AND generation = ${generation})`,
  )

export const updateResource = (spec: Spec, sealedSecrets: string, now: number): Statement => sql`
  UPDATE resources SET
    name = ${spec.name}, plan = ${spec.plan}, primary_region = ${spec.primaryRegion},
    read_regions = ${JSON.stringify(spec.readRegions)}, ip_address = ${spec.ipAddress},
    
    sealed_secrets = ${sealedSecrets}, status = 'pending', ${startGeneration(now)}
  WHERE id = ${spec.id}`

/** A request for a plan overrides an earlier change in the vendor's console, even if it names the present plan. */
export const requestPlan = ({ id, generation }: ResourceRecord, now: number): Statement =>
  sql`UPDATE resources SET plan_requested = 1, generation = ${generation + 1}, ${wake(now)} WHERE id = ${id}`

export const countRetry = (id: string): Statement =>
  sql`UPDATE resources SET retries = retries + 1 WHERE id = ${id}`

/** Assignments that make a resource wait for its clean-up. */
export const endResource = (now: number): Statement =>
  sql`deleted_at = ${now}, status = 'deleting', rotation = NULL, ${startGeneration(now)}`

export const markDeleted = (id: string, now: number): Statement =>
  sql`UPDATE resources SET ${endResource(now)} WHERE id = ${id} AND deleted_at IS NULL`

/** Has `destroy` run once more. If the secrets that it needs are erased already, they come from `earlier`. */
export const restartCleanUp = (earlier: ResourceRecord, now: number): Statement => sql`
  UPDATE resources SET
    status = 'deleting', sealed_secrets = coalesce(sealed_secrets, ${earlier.sealedSecrets}),
    sealed_memo = coalesce(sealed_memo, ${earlier.sealedMemo}), ${startGeneration(now)}
  WHERE id = ${earlier.id} AND deleted_at IS NOT NULL`

export const requireUnprotected = (id: string): Statement =>
  guard('resourceIsUnprotected', sql`EXISTS (${findLiveResource(id)} AND NOT is_protected)`)

export const markProtected = (id: string, isProtected: boolean): Statement =>
  sql`UPDATE resources SET is_protected = ${isProtected} WHERE id = ${id}`

/** Takes effect at once, and makes the resource due, so that the backend hears of it. */
export const markSuspended = (id: string, reason: string, now: number): Statement => sql`
  UPDATE resources SET
    operator_suspension = ${reason}, suspension = ${reason}, status = 'error', error_message = ${reason},
    generation = generation + 1, attempts = 0, trying_since = NULL, ${wake(now)}
  WHERE id = ${id}`

/** The suspension itself lasts until `converge` has restored access, and reports ready. */
export const liftOperatorSuspension = (id: string): Statement =>
  sql`UPDATE resources SET operator_suspension = NULL WHERE id = ${id}`

export const wakeResource = (id: string, now: number): Statement =>
  repeatable(sql`UPDATE resources SET ${wake(now)} WHERE id = ${id} AND status != 'deleted'`)

/** An idle resource would never show that its plan has been removed. Its reconcile reports that to the operator. */
export const wakeOnUndeclaredPlans = (declared: string[], now: number): Statement =>
  repeatable(sql`
    UPDATE resources SET ${wake(now)} WHERE id IN (
      SELECT id FROM resources INDEXED BY resources_by_plan WHERE deleted_at IS NULL AND due_at IS NULL AND ready_at IS NOT NULL
      AND plan IN (SELECT plan FROM prices WHERE plan NOT IN (SELECT value FROM json_each(${JSON.stringify(declared)})))
      LIMIT 100
    )`)

export const markMetered = (id: string, until: number, now: number): Statement =>
  repeatable(sql`
  UPDATE resources SET metered_until = max(coalesce(metered_until, 0), ${until}), ${wake(now)}
  WHERE id = ${id} AND deleted_at IS NULL`)
