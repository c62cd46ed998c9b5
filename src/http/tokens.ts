import type { HeldToken } from '../auth/tokens/authenticate.ts'
import { authenticateTokens, readBundle } from '../auth/tokens/authenticate.ts'
import type { Request } from '../auth/tokens/authorize.ts'
import { authorize } from '../auth/tokens/authorize.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { TokenRecord } from '../model/token.ts'
import type { AppContext } from './context.ts'
import { limitAnonymous, limitOrganization, limitService } from './limits.ts'

export interface TokenAccess {
  /** Those that allow the request. */
  tokens: [HeldToken, ...HeldToken[]]
  /** The resource whose service is called, if it exists and is the tokens' organization's. */
  resource?: ResourceRecord
}

/**
 * Throws unless a token in the Authorization header allows the request, and counts it toward a rate limit.
 * For a request to a backend's route, it also finds the resource. Whatever can be refused without D1 is.
 */
export async function requireTokens(
  c: AppContext,
  request: Request,
  serviceOf?: string,
): Promise<TokenAccess> {
  const { runtime } = c.var
  const { rows, knownCredentials, db } = runtime
  const bundle = readBundle(c.req.header('Authorization'))
  const ids = bundle.own.map(({ id }) => id)
  const allowedBy = async (records: TokenRecord[]): Promise<TokenAccess['tokens']> =>
    authorize(await authenticateTokens(runtime, bundle, records), request)

  const remembered = rows.peekTokens(ids)
  const provisional = remembered && (await allowedBy(remembered))
  const isCountedAsOwner = provisional && isOwner(provisional, serviceOf, rows.peekResource(serviceOf))
  if (provisional) await countRequest(c, provisional, isCountedAsOwner ? serviceOf : undefined)
  if (!remembered && !ids.every((id) => knownCredentials.has(id))) await limitAnonymous(c, ids)

  const { tokens: records, resource } = await rows.read(db, ids, serviceOf)
  for (const id of ids) knownCredentials.delete(id)
  for (const { id } of records) knownCredentials.set(id, true)

  const isUnchanged = provisional && remembered.every((record) => records.includes(record))
  const tokens = isUnchanged ? provisional : await allowedBy(records)
  const isOwn = resource !== undefined && isOwner(tokens, serviceOf, resource)
  if (!provisional || (isOwn && !isCountedAsOwner))
    await countRequest(c, tokens, isOwn ? serviceOf : undefined)
  return { tokens, resource: isOwn ? resource : undefined }
}

/** An organization's token allows requests for any resource id, so only the resource's row can tell whose it is. */
const isOwner = (
  tokens: HeldToken[],
  resourceId: string | undefined,
  resource: ResourceRecord | undefined,
): boolean =>
  resourceId !== undefined &&
  tokens.some(
    ({ record }) => record.resourceId === resourceId || record.organizationId === resource?.organizationId,
  )

const countRequest = (
  c: AppContext,
  [{ record }]: TokenAccess['tokens'],
  ownResourceId: string | undefined,
): Promise<void> =>
  ownResourceId === undefined ? limitOrganization(c, record.organizationId) : limitService(c, ownResourceId)
