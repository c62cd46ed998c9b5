import { findToken } from '../../db/cache-sql.ts'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { type Statement, sql } from '../../db/statement.ts'
import type { TokenRecord } from '../../model/token.ts'

/** The tokens of one resource, or without a `resourceId` those of the organization itself. */
export interface TokenOwner {
  organizationId: string
  resourceId?: string
}

const activeOf = ({ organizationId, resourceId }: TokenOwner, now: number): Statement => sql`
  organization_id = ${organizationId} AND resource_id IS ${resourceId} AND revoked_at IS NULL AND expires_at > ${now}`

const ofResource = (resourceId: string): Statement => sql`
  organization_id = (SELECT organization_id FROM resources WHERE id = ${resourceId}) AND resource_id = ${resourceId}`

const revoke = (now: number, keptUntil = now): Statement =>
  sql`revoked_at = ${now}, purge_at = ${keptUntil + RETENTION.endedTokens}`

export const insertToken = (token: TokenRecord): Statement => sql`
  INSERT INTO tokens (
    id, organization_id, resource_id, parent_id, kind, name, caveats,
    sealed_key, created_by, created_at, expires_at, revoked_at, purge_at
  )
  VALUES (
    ${token.id}, ${token.organizationId}, ${token.resourceId}, ${token.parentId}, ${token.kind}, ${token.name},
    ${token.caveats}, ${token.sealedKey}, ${token.createdBy}, ${token.createdAt}, ${token.expiresAt}, NULL,
    ${token.expiresAt + RETENTION.endedTokens}
  )`

export const listActiveTokens = (owner: TokenOwner, now: number): Statement<TokenRecord> =>
  sql`SELECT * FROM tokens WHERE ${activeOf(owner, now)} ORDER BY created_at DESC, id`

const countActive = (owner: TokenOwner, now: number): Statement<{ count: number }> =>
  sql`SELECT count(*) AS count FROM tokens WHERE ${activeOf(owner, now)}`

export const requireRoomForToken = (owner: TokenOwner, limit: number, now: number): Statement =>
  guard('roomForToken', sql`(${countActive(owner, now)}) < ${limit}`)

export const requireUnrevoked = (id: string): Statement =>
  guard('tokenNotRevoked', sql`EXISTS (${findToken(id)} AND revoked_at IS NULL)`)

/** Revokes a token, the tokens that it made, and theirs. No restore of a resource brings any of them back. */
export function revokeFamily(id: string, now: number): Statement[] {
  const family = sql`WITH RECURSIVE family (id, resource_id) AS (
    SELECT id, resource_id FROM tokens WHERE id = ${id}
    UNION SELECT tokens.id, tokens.resource_id FROM family JOIN tokens ON parent_id = family.id
  )`
  return [
    sql`${family} UPDATE tokens SET ${revoke(now)} WHERE id IN (SELECT id FROM family) AND revoked_at IS NULL`,
    sql`${family} DELETE FROM kept_tokens WHERE (resource_id, token_id) IN (SELECT resource_id, id FROM family)`,
  ]
}

/** With `keptUntil`, `restoreTokens` can undo it until then. */
export function revokeResourceTokens(resourceId: string, now: number, keptUntil?: number): Statement[] {
  const unrevoked = sql`${ofResource(resourceId)} AND revoked_at IS NULL`
  const keep = sql`INSERT INTO kept_tokens (resource_id, token_id) SELECT resource_id, id FROM tokens WHERE ${unrevoked}`
  return [
    ...(keptUntil === undefined ? [] : [keep]),
    sql`UPDATE tokens SET ${revoke(now, keptUntil)} WHERE ${unrevoked}`,
  ]
}

export const dropKeptTokens = (resourceId: string): Statement =>
  sql`DELETE FROM kept_tokens WHERE resource_id = ${resourceId}`

export const restoreTokens = (resourceId: string): Statement[] => [
  sql`
    UPDATE tokens SET revoked_at = NULL, purge_at = expires_at + ${RETENTION.endedTokens}
    WHERE id IN (SELECT token_id FROM kept_tokens WHERE resource_id = ${resourceId})`,
  dropKeptTokens(resourceId),
]

/** Ends by `until` the service tokens of a resource, except those in `keptIds`. */
export const retireServiceTokens = (resourceId: string, keptIds: string[], until: number): Statement => sql`
  UPDATE tokens SET expires_at = ${until}, purge_at = min(purge_at, ${until + RETENTION.endedTokens})
  WHERE ${ofResource(resourceId)} AND kind = 'service' AND expires_at > ${until}
  AND id NOT IN (SELECT value FROM json_each(${JSON.stringify(keptIds)}))`
