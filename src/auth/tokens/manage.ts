// Creating and revoking tokens, for an admin or for a token that is allowed to.

import { findToken } from '../../db/cache-sql.ts'
import { violated } from '../../db/guards.ts'
import { findLiveResource, requireLive } from '../../db/resource-lookup-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { recordActivity, recordOrganizationActivity } from '../../db/timeline-sql.ts'
import { equalBytes } from '../../lib/bytes.ts'
import { badRequest, conflict, forbidden, notFound } from '../../lib/http-errors.ts'
import { isoOf } from '../../lib/time.ts'
import { fromBase64 } from '../../macaroon/base64.ts'
import { decodeCaveats } from '../../macaroon/caveat.ts'
import { MacaroonError } from '../../macaroon/error.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { TokenRecord } from '../../model/token.ts'
import type { Runtime } from '../../runtime.ts'
import type { HeldToken } from './authenticate.ts'
import { type Command, DEFAULT_LIFETIME, type MintedToken, mintToken } from './mint.ts'
import type { TokenRequest } from './request.ts'
import { insertToken, requireRoomForToken, requireUnrevoked, revokeFamily } from './token-sql.ts'

/** For each resource, and for each organization's own. */
const MAX_ACTIVE_TOKENS = 200

export interface Manager {
  actor: string
  /** The tokens that allow this. Undefined for an admin who is signed in. */
  tokens?: [HeldToken, ...HeldToken[]]
}

function commandsOf({ kind, commands = [], command_prefixes: prefixes = [] }: TokenRequest): Command[] {
  const all = [
    ...commands.map((args) => ({ args, exact: true })),
    ...prefixes.map((args) => ({ args, exact: false })),
  ]
  if (kind === 'exec' && all.length === 0) {
    throw badRequest('An exec token needs commands or command_prefixes, such as "logs ingest".')
  }
  if (kind !== 'exec' && all.length > 0)
    throw badRequest('commands and command_prefixes are for exec tokens only.')
  return all
}

function expiryOf({ expiry }: TokenRequest, maker: HeldToken | undefined): number {
  const wanted = Date.now() + (expiry ?? DEFAULT_LIFETIME)
  if (!maker || wanted <= maker.expiresAt) return wanted
  if (expiry === undefined) return maker.expiresAt
  throw forbidden(
    `A token cannot make one that outlives it, and this one expires at ${isoOf(maker.expiresAt)}.`,
  )
}

function recordTokenActivity(
  { organizationId, resourceId, name }: TokenRecord,
  verb: string,
  actor: string,
): Statement {
  const at = Date.now()
  if (resourceId) return recordActivity(resourceId, { at, actor, summary: `${verb} the token ${name}` })
  return recordOrganizationActivity(organizationId, {
    at,
    actor,
    summary: `${verb} the organization's token ${name}`,
  })
}

export async function createToken(
  runtime: Runtime,
  organizationId: string,
  request: TokenRequest,
  { actor, tokens }: Manager,
): Promise<MintedToken> {
  const { db } = runtime
  const { kind, resource_id: resourceId } = request
  if ((kind === 'deploy' || kind === 'exec') && !resourceId)
    throw badRequest(`resource_id is required for ${kind} tokens.`)
  if (kind === 'org' && resourceId) throw badRequest('resource_id does not apply to org tokens.')
  if (resourceId && (await db.first(findLiveResource(resourceId)))?.organizationId !== organizationId) {
    throw noSuchExtension()
  }
  const maker = tokens?.[0]
  const owner = { organizationId, resourceId }
  const name = request.name ?? `${kind} token`
  const minted = await mintToken(runtime, {
    ...owner,
    kind,
    name,
    createdBy: actor,
    commands: commandsOf(request),
    expiresAt: expiryOf(request, maker),
    parentId: maker?.record.id,
    inherited: maker?.caveats,
  }).catch((error) => {
    throw error instanceof MacaroonError ? badRequest(`The new token would have ${error.message}.`) : error
  })
  const now = Date.now()
  // The maker was read from the cache. These guards keep a revocation or deletion from missing the new token.
  await db
    .batch(
      maker && requireUnrevoked(maker.record.id),
      resourceId ? requireLive(resourceId, organizationId) : undefined,
      requireRoomForToken(owner, MAX_ACTIVE_TOKENS, now),
      insertToken(minted.record),
      recordTokenActivity(minted.record, 'Created', actor),
    )
    .catch((error) => {
      if (violated(error, 'roomForToken')) {
        throw conflict(`There are ${MAX_ACTIVE_TOKENS} active tokens here already. Revoke one first.`)
      }
      if (violated(error, 'tokenNotRevoked'))
        throw conflict('The token that asked for it has just been revoked.')
      throw violated(error, 'resourceIsLive') ? conflict('The extension has just been deleted.') : error
    })
  return minted
}

/** Also stops every copy narrowed from the token, and every token that it made. */
export async function revokeToken(
  runtime: Runtime,
  organizationId: string,
  id: string,
  { actor, tokens }: Manager,
): Promise<void> {
  const target = await runtime.db.first(findToken(id))
  if (target?.organizationId !== organizationId) throw notFound('There is no such token.')
  // Caveats only narrow, so a token that has all of another's caveats is no wider than that one.
  const limits = decodeCaveats(fromBase64(target.caveats))
  const covers = ({ caveats }: HeldToken): boolean =>
    caveats.every((own) => limits.some(({ bytes }) => equalBytes(bytes, own.bytes)))
  if (tokens && !tokens.some(covers))
    throw forbidden('A token cannot revoke one that may be wider than itself.')
  const now = Date.now()
  await runtime.db.batch(
    ...revokeFamily(id, now),
    target.revokedAt === undefined ? recordTokenActivity(target, 'Revoked', actor) : undefined,
  )
  runtime.rows.invalidate()
}
