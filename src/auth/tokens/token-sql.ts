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

const revoke = (now: number): Statement => sql`revoked_at = ${now}, purge_at = ${now + RETENTION.endedTokens}`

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

/** Revokes a token, the tokens that it made, and theirs. */
export const revokeFamily = (id: string, now: number): Statement => sql`
  WITH RECURSIVE family (id) AS (
    SELECT ${id} UNION SELECT tokens.id FROM family JOIN tokens ON parent_id = family.id
  )
  UPDATE tokens SET ${revoke(now)} WHERE id IN family AND revoked_at IS NULL`

export const revokeResourceTokens = (resourceId: string, now: number): Statement =>
  sql`UPDATE tokens SET ${revoke(now)} WHERE ${ofResource(resourceId)} AND revoked_at IS NULL`

/** Ends by `until` the service tokens of a resource, except those in `keptIds`. */
export const retireServiceTokens = (resourceId: string, keptIds: string[], until: number): Statement => sql`
  UPDATE tokens SET expires_at = ${until}, purge_at = min(purge_at, ${until + RETENTION.endedTokens})
  WHERE ${ofResource(resourceId)} AND kind = 'service' AND expires_at > ${until}
  AND id NOT IN (SELECT value FROM json_each(${JSON.stringify(keptIds)}))`
