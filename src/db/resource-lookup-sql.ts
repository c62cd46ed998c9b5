// Finds a resource's row by id. Every feature needs this, so it lies below them all.

import type { ResourceRecord } from '../model/record.ts'
import { guard } from './guards.ts'
import { type Statement, sql } from './statement.ts'

export const findResource = (id: string): Statement<ResourceRecord> =>
  sql`SELECT * FROM resources WHERE id = ${id}`

export const findResources = (ids: string[]): Statement<ResourceRecord> =>
  sql`SELECT * FROM resources WHERE id IN (SELECT value FROM json_each(${JSON.stringify(ids)}))`

export const findLiveResource = (id: string): Statement<ResourceRecord> =>
  sql`SELECT * FROM resources WHERE id = ${id} AND deleted_at IS NULL`

export const requireLive = (id: string, organizationId?: string): Statement =>
  guard(
    'resourceIsLive',
    sql`EXISTS (${findLiveResource(id)} AND organization_id = coalesce(${organizationId}, organization_id))`,
  )
