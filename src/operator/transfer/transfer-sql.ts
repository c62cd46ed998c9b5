// An import writes all of its rows with a few statements, since D1 limits how many a request may make.

import { trueOrFail } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { setOf } from '../../db/rows.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { Role } from '../../model/account.ts'
import { firstEditableDay } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { accountAsJson } from './account-sql.ts'
import type { ImportRow } from './row.ts'

export type ExportedState = NonNullable<ImportRow['exported']>

export type PlainFields = Omit<ImportRow, 'config' | 'secrets' | 'options' | 'memo' | 'exported'>

export interface NewImport extends PlainFields, ExportedState {
  billFrom: number
  readyAt?: number
  readRegions: string[]
}

/** An id is free if it has no row, or only that of a POST which was rolled back. */
export const ifFree = (ids: string[]): Statement =>
  trueOrFail(
    'idsAreFree',
    sql`NOT EXISTS (SELECT 1 FROM resources WHERE id IN ${setOf(ids)} AND NOT (status = 'deleted' AND post_ids IS '[]'))`,
  )

/** Stores the imports' owners and tokens. What Fly has told us of a user or an organization is not replaced. */
export function insertOwnersAndTokens(imports: NewImport[]): Statement[] {
  const rows = sql`json_each(${JSON.stringify(imports)}) AS item`
  const tokens = imports.flatMap(({ id, organization_id, tokens }) =>
    tokens.map((token) => ({ ...token, resourceId: id, organizationId: organization_id })),
  )
  return [
    sql`
      INSERT INTO organizations (id, name)
      SELECT value ->> 'organization_id', value ->> 'organization_name' FROM ${rows} WHERE true
      ON CONFLICT DO UPDATE SET name = excluded.name WHERE name IS NULL`,
    sql`
      INSERT INTO users (id, email, name)
      SELECT value ->> 'user_id', value ->> 'user_email', value ->> 'user_name' FROM ${rows} WHERE true
      ON CONFLICT DO UPDATE SET email = coalesce(email, excluded.email), name = coalesce(name, excluded.name)`,
    // OR IGNORE also skips the rows that have no such value.
    sql`
      INSERT OR IGNORE INTO organization_emails (organization_id, email)
      SELECT value ->> 'organization_id', value ->> 'organization_email' FROM ${rows}`,
    sql`
      INSERT OR IGNORE INTO memberships (user_id, organization_id, role)
      SELECT value ->> 'user_id', value ->> 'organization_id', value ->> 'user_role' FROM ${rows}`,
    sql`
      INSERT OR IGNORE INTO tokens (
        id, organization_id, resource_id, parent_id, kind, name, caveats,
        sealed_key, created_by, created_at, expires_at, revoked_at, purge_at
      )
      SELECT
        value ->> 'id', value ->> 'organizationId', value ->> 'resourceId', value ->> 'parentId', value ->> 'kind', value ->> 'name',
        value ->> 'caveats', value ->> 'sealedKey', value ->> 'createdBy', value ->> 'createdAt', value ->> 'expiresAt', NULL,
        (value ->> 'expiresAt') + ${RETENTION.endedTokens}
      FROM json_each(${JSON.stringify(tokens)})`,
  ]
}

/** A resource's row for an export, with what other tables know of it. The last three are JSON. */
export interface ExportRecord extends ResourceRecord {
  organizationName?: string
  organizationEmail?: string
  userName?: string
  userEmail?: string
  role?: Role
  tokens: string
  counters: string
  account: string
}

export const listForExport = (after: string, limit: number, now: number): Statement<ExportRecord> => sql`
  SELECT resources.*, organizations.name AS organization_name, organization_emails.email AS organization_email,
    users.name AS user_name, users.email AS user_email, role, (
      SELECT json_group_array(json_object(
        'id', tokens.id, 'parentId', parent_id, 'kind', kind, 'name', tokens.name, 'caveats', caveats, 'sealedKey', sealed_key,
        'createdBy', created_by, 'createdAt', tokens.created_at, 'expiresAt', expires_at
      )) FROM tokens
      WHERE tokens.organization_id = resources.organization_id AND resource_id = resources.id AND revoked_at IS NULL AND expires_at > ${now}
    ) AS tokens, (
      SELECT json_group_array(json_object('meter', meter, 'value', value, 'excess', excess)) FROM usage_counters WHERE resource_id = resources.id
    ) AS counters, ${accountAsJson(firstEditableDay(now))} AS account
  FROM resources
  LEFT JOIN organization_emails USING (organization_id)
  LEFT JOIN memberships USING (user_id, organization_id)
  LEFT JOIN organizations ON organizations.id = resources.organization_id
  LEFT JOIN users ON users.id = resources.user_id
  WHERE resources.id > ${after} AND deleted_at IS NULL AND disowned_at IS NULL AND (origin IS NOT 'announced' OR acknowledged_at)
  ORDER BY resources.id LIMIT ${limit}`
