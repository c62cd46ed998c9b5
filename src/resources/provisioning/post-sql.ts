// The guard and the lease that keep several POSTs for one id apart.

import { trueOrFail } from '../../db/guards.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { wake } from '../resource-sql.ts'

/** Holds if the id's row is as it was read, or is still missing. */
export function ifAsRead(id: string, read: ResourceRecord | undefined): Statement {
  if (!read) return trueOrFail('resourceUnchanged', sql`NOT EXISTS (${findResource(id)})`)
  const isAsRead = sql`(generation, lease_id, recheck_at) IS (${read.generation}, ${read.leaseId}, ${read.recheckAt})`
  return trueOrFail('resourceUnchanged', sql`EXISTS (${findResource(id)} AND ${isAsRead})`)
}

/** Releases a lease under which nothing runs any more. */
export const releaseLeaseOfPost = (
  { id, leaseId }: Pick<ResourceRecord, 'id' | 'leaseId'>,
  now: number,
): Statement =>
  sql`UPDATE resources SET lease_id = NULL, lease_until = NULL, ${wake(now)} WHERE id = ${id} AND lease_id = ${leaseId}`
