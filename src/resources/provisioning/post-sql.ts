// A resource's row, as Fly's POSTs write it. It is live for as long as one of them may have been answered with 200.

import { revokeResourceTokens } from '../../auth/tokens/token-sql.ts'
import { guard } from '../../db/guards.ts'
import { findLiveResource, findResource } from '../../db/resource-lookup-sql.ts'
import { type Statement, sql, withReadBack } from '../../db/statement.ts'
import { SECOND } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { Spec } from '../../model/backend.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { queueWebhook } from '../../outbox/webhooks/webhook-sql.ts'
import { findLeased } from '../reconciler/reconcile-sql.ts'
import { endResource, wake } from '../resource-sql.ts'

/** A POST's work ends with its `waitUntil`, 30 seconds after the reply. */
const POST_LEASE = 40 * SECOND
/** After this many POSTs for one id, one has surely been answered, so they are no longer listed. */
const MOST_POSTS = 100

export interface NewResource extends Spec {
  user: Customer['user']
  flyAppName?: string
  sealedSecrets: string
  sealedMemo?: string
}

/** Holds if the id's row is as it was read, or is still missing. */
export const requireAsRead = (id: string, read: ResourceRecord | undefined): Statement =>
  read
    ? guard(
        'resourceUnchanged',
        sql`EXISTS (
        ${findResource(id)} AND (generation, lease_id, recheck_at) IS (${read.generation}, ${read.leaseId}, ${read.recheckAt})
      )`,
      )
    : guard('resourceUnchanged', sql`NOT EXISTS (${findResource(id)})`)

/** `state` gives status, deleted_at, post_ids, lease_id, lease_until and due_at. */
const writeResource = (resource: NewResource, now: number, state: Statement): Statement => sql`
  INSERT OR REPLACE INTO resources (
    id, generation, organization_id, user_id, user_role, name, plan, primary_region, read_regions, ip_address,
    fly_app_name, sealed_secrets, sealed_memo, created_at, status, deleted_at, post_ids, lease_id, lease_until, due_at
  ) VALUES (
    ${resource.id}, coalesce((SELECT generation + 1 FROM resources WHERE id = ${resource.id}), 1),
    ${resource.organizationId}, ${resource.user.id}, ${resource.user.role}, ${resource.name}, ${resource.plan},
    ${resource.primaryRegion}, ${JSON.stringify(resource.readRegions)}, ${resource.ipAddress},
    ${resource.flyAppName}, ${resource.sealedSecrets}, ${resource.sealedMemo}, ${now}, ${state}
  )`

/** Stores it as deleted, under the POST's lease. If the POST goes no further, it is cleaned up like any other. */
export function insertCreating(
  resource: NewResource,
  postId: string,
  now: number,
): Statement<ResourceRecord> {
  const until = now + POST_LEASE
  const state = sql`'deleting', ${now}, '[]', ${postId}, ${until}, ${until}`
  return withReadBack(
    sql`${writeResource(resource, now, state)} RETURNING *`,
    findLeased(resource.id, postId),
  )
}

export const insertProvisioning = (resource: NewResource, postId: string, now: number): Statement<unknown> =>
  writeResource(resource, now, sql`'pending', NULL, json_array(${postId}), NULL, NULL, ${now}`)

/** Webhooks that are left from a withdrawn POST would now be taken to be about the new resource. */
export const dropPendingWebhooks = (id: string): Statement =>
  sql`DELETE FROM webhooks WHERE resource_id = ${id} AND state = 'pending'`

/** Releases a lease under which nothing runs any more. Other POSTs that are waiting for it will find `refusal`. */
export const releaseLeaseOfPost = (
  { id, leaseId }: Pick<ResourceRecord, 'id' | 'leaseId'>,
  now: number,
  refusal?: string,
): Statement => sql`
  UPDATE resources SET lease_id = NULL, lease_until = NULL, error_message = ${refusal}, ${wake(now)}
  WHERE id = ${id} AND lease_id = ${leaseId}`

/** Counts a repeated POST among those that the live resource was given to. */
export const addPost = (id: string, postId: string): Statement => sql`
  UPDATE resources
  SET post_ids = iif(json_array_length(post_ids) < ${MOST_POSTS}, json_insert(post_ids, '$[#]', ${postId}), NULL)
  WHERE id = ${id} AND post_ids IS NOT NULL`

/** Takes a POST off the list. If it was the last, the resource ends as if it had never been. */
export function removePost(id: string, postId: string, now: number): Statement<unknown>[] {
  const isLeft = sql`EXISTS (${findLiveResource(id)} AND post_ids = '[]')`
  // This happens only if D1 took the POST's write and then held up its withdrawal. Fly must then get a deletion.
  const wasAnnounced = sql`EXISTS (SELECT 1 FROM webhooks WHERE resource_id = ${id} AND attempts > 0)`
  return [
    sql`
      UPDATE resources SET post_ids = (SELECT json_group_array(value) FROM json_each(post_ids) WHERE value != ${postId})
      WHERE id = ${id} AND instr(post_ids, ${postId})`,
    sql`DELETE FROM webhooks WHERE resource_id = ${id} AND ${isLeft} AND NOT ${wasAnnounced}`,
    sql`${queueWebhook(id, 'resource.deleted', now)} AND ${isLeft} AND ${wasAnnounced}`,
    ...[
      sql`activity`,
      sql`plan_periods`,
      sql`period_regions`,
      sql`usage`,
      sql`usage_amendments`,
      sql`held_usage`,
    ].map((table) => sql`DELETE FROM ${table} WHERE resource_id = ${id} AND ${isLeft}`),
    sql`${revokeResourceTokens(id, now)} AND ${isLeft}`,
    sql`UPDATE resources SET ${endResource(now)}, usage_closed = 1 WHERE id = ${id} AND ${isLeft}`,
  ]
}
