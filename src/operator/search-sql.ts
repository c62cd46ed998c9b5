// Finds resources and organizations for the operator.

import * as z from 'zod/mini'
import { setOf } from '../db/rows.ts'
import { type Statement, sql } from '../db/statement.ts'
import { id, label, optional, text } from '../lib/fields.ts'
import type { Organization } from '../model/account.ts'
import type { ResourceRecord } from '../model/record.ts'
import { STATUSES } from '../model/record.ts'

/** The row of a suspended resource has the status that Fly sees. Our own lists say that it is suspended. */
export const LISTED_STATUSES = [...STATUSES, 'suspended'] as const

export const IS_SUSPENDED = sql`suspension IS NOT NULL AND deleted_at IS NULL`

export const filterFields = {
  plan: optional(label.check(z.toLowerCase())),
  status: optional(z.enum(LISTED_STATUSES)),
  organization_id: optional(id),
}

/** A misspelt field is refused, since ignoring it would widen an action to the whole fleet. */
export const resourceFilter = z.lazy(() =>
  z.strictObject(filterFields, 'takes only plan, status and organization_id'),
)

export type ResourceFilter = z.output<typeof resourceFilter>

/** `q` is an id, or the start of a name or an email address. */
export const resourceSearch = z.lazy(() =>
  z.object({
    ...filterFields,
    q: optional(text),
    config: optional(z.enum(['unconfirmed'])),
    after: optional(id),
  }),
)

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

/** SQLite ignores the case of ASCII letters only, so the others are tried in the ways that people write them. */
function spellingsOf(q: string): Statement {
  const lower = q.toLowerCase()
  const capitalized = (letters: RegExp): string => lower.replace(letters, (letter) => letter.toUpperCase())
  const others = /^[ -~]*$/.test(q)
    ? []
    : [lower, q.toUpperCase(), capitalized(/^./u), capitalized(/(?<!\p{L})\p{L}/gu)]
  return sql`json_each(${JSON.stringify([...new Set([q, ...others])])})`
}

const STARTS_WITH_VALUE = sql`COLLATE NOCASE BETWEEN value AND value || char(1114111)`

/** The ids of those with this id, or whose name, alias or member's address begins so. */
export const matchingOrganizations = (q: string): Statement => sql`SELECT * FROM (
  SELECT ${q}
  UNION SELECT organizations.id FROM ${spellingsOf(q)} CROSS JOIN organizations WHERE name ${STARTS_WITH_VALUE}
  UNION SELECT organization_id FROM ${spellingsOf(q)} CROSS JOIN organization_emails WHERE email ${STARTS_WITH_VALUE}
  UNION SELECT organization_id FROM ${spellingsOf(q)} CROSS JOIN users CROSS JOIN memberships ON user_id = users.id WHERE email ${STARTS_WITH_VALUE}
)`

/** The ids of those with this id, or whose name begins so, or whose organization matches. */
export const matchingResources = (q: string): Statement => sql`
  SELECT ${q}
  UNION SELECT resources.id FROM ${spellingsOf(q)} CROSS JOIN resources WHERE name ${STARTS_WITH_VALUE}
  UNION SELECT id FROM resources WHERE organization_id IN (${matchingOrganizations(q)})`

const IS_UNCONFIRMED = sql`config_changed_at IS NOT NULL AND deleted_at IS NULL`

/** Of the resources whose config has changed, and whose admins have not said that their app has it. */
export const countUnconfirmed = (): Statement<{ count: number }> =>
  sql`SELECT count(*) AS count FROM resources INDEXED BY resources_unconfirmed WHERE ${IS_UNCONFIRMED}`

export interface NamedRecord extends ResourceRecord {
  organizationName?: string
}

export const NAMED_RECORDS = sql`
  SELECT *, (SELECT name FROM organizations WHERE id = organization_id) AS organization_name FROM resources`

export const findNamedResources = (ids: string[]): Statement<NamedRecord> =>
  sql`${NAMED_RECORDS} WHERE id IN ${setOf(ids)}`

/** A program that asks for an id or a whole name gets only that. */
function matchingBest(q: string): Statement {
  const exact = sql`
    SELECT id FROM resources WHERE id = ${q} OR organization_id = ${q} OR name = ${q} COLLATE NOCASE`
  return sql`${exact} UNION SELECT * FROM (${matchingResources(q)}) WHERE NOT EXISTS (${exact})`
}

export const searchResources = (
  { q, config, after = '', ...filter }: z.output<typeof resourceSearch>,
  limit: number,
  { prefersExact = false } = {},
): Statement<NamedRecord> => sql`
  ${NAMED_RECORDS} WHERE id > ${after} ${conditionsOf(filter)}
  ${q === undefined ? sql`` : sql`AND id IN (${prefersExact ? matchingBest(q) : matchingResources(q)})`}
  ${config === undefined ? sql`` : sql`AND ${IS_UNCONFIRMED}`}
  ORDER BY id LIMIT ${limit}`

/** Those that can still be restored come first, then the live ones, and then those that were deleted last. */
export const listResourcesOf = (organizationId: string, limit: number): Statement<NamedRecord> =>
  sql`${NAMED_RECORDS} WHERE organization_id = ${organizationId} ORDER BY status != 'kept', deleted_at IS NOT NULL, deleted_at DESC, name LIMIT ${limit}`

export const organizationSearch = z.lazy(() => z.object({ q: optional(text), after: optional(id) }))

export const searchOrganizations = (
  { q, after = '' }: z.output<typeof organizationSearch>,
  limit: number,
): Statement<Organization> => sql`
  SELECT id, name, (SELECT email FROM organization_emails WHERE organization_id = id) AS email FROM organizations
  WHERE id > ${after} ${q === undefined ? sql`` : sql`AND id IN (${matchingOrganizations(q)})`} ORDER BY id LIMIT ${limit}`
