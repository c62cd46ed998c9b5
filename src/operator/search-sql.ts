// Finds resources for the operator.

import * as z from 'zod/mini'
import { type Statement, sql } from '../db/statement.ts'
import { id, label, optional, text } from '../lib/fields.ts'
import type { ResourceRecord } from '../model/record.ts'
import { STATUSES } from '../model/record.ts'

/** The row of a suspended resource has the status that Fly sees. Our own lists say that it is suspended. */
export const LISTED_STATUSES = [...STATUSES, 'suspended'] as const

export const IS_SUSPENDED = sql`suspension IS NOT NULL AND deleted_at IS NULL`

const filterFields = {
  plan: optional(label.check(z.toLowerCase())),
  status: optional(z.enum(LISTED_STATUSES)),
  organization_id: optional(id),
}

/** A misspelt field is refused, since ignoring it would widen an action to the whole fleet. */
export const resourceFilter = z.strictObject(filterFields, 'takes only plan, status and organization_id')

export type ResourceFilter = z.output<typeof resourceFilter>

/** `q` is an id, an organization's id, or a name. */
export const resourceSearch = z.object({ ...filterFields, q: optional(text), after: optional(id) })

export function describeFilter(filter: ResourceFilter): string {
  const given = Object.entries(filter).filter(([, value]) => value !== undefined)
  return given.map(([name, value]) => `${name} ${value}`).join(', ') || 'all resources'
}

/** Conditions on `resources`, each of which begins with AND. */
export function conditionsOf({ plan, status, organization_id: organizationId }: ResourceFilter): Statement {
  const hasStatus = status === 'suspended' ? IS_SUSPENDED : sql`status = ${status} AND NOT (${IS_SUSPENDED})`
  return sql`
    ${plan === undefined ? sql`` : sql`AND plan = ${plan} AND deleted_at IS NULL`}
    ${status === undefined ? sql`` : sql`AND ${hasStatus}`}
    ${organizationId === undefined ? sql`` : sql`AND organization_id = ${organizationId}`}`
}

export function searchResources(
  { q, after = '', ...filter }: z.output<typeof resourceSearch>,
  limit: number,
  { byPrefix = false } = {},
): Statement<ResourceRecord> {
  const named = (name = ''): Statement =>
    sql`SELECT id FROM resources WHERE name BETWEEN ${name} AND ${byPrefix ? `${name}\u{10FFFF}` : name}`
  const matching = sql`
    SELECT ${q} UNION ${named(q)} UNION ${named(q?.toLowerCase())}
    UNION SELECT id FROM resources WHERE organization_id = ${q}`
  return sql`
    SELECT * FROM resources WHERE id > ${after}
    ${q === undefined ? sql`` : sql`AND id IN (${matching})`} ${conditionsOf(filter)}
    ORDER BY id LIMIT ${limit}`
}
