import type { HeldToken } from '../auth/tokens/authenticate.ts'
import { authenticateTokens, readBundle } from '../auth/tokens/authenticate.ts'
import type { Request } from '../auth/tokens/authorize.ts'
import { authorize } from '../auth/tokens/authorize.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { TokenRecord } from '../model/token.ts'
import type { AppContext } from './context.ts'
import { limitAnonymous, limitService } from './limits.ts'

export interface TokenAccess {
  /** Those that allow the request. */
  tokens: [HeldToken, ...HeldToken[]]
  resource?: ResourceRecord
}

/**
 * Throws unless a token in the Authorization header allows the request. For one to a backend's route, it also
 * finds the resource and counts toward its limit. Whatever can be refused without D1 is.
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
  if (provisional && serviceOf) await limitService(c, serviceOf)
  if (!remembered && !ids.every((id) => knownCredentials.has(id))) await limitAnonymous(c)

  const { tokens: records, resource } = await rows.read(db, ids, serviceOf)
  for (const id of ids) knownCredentials.delete(id)
  for (const { id } of records) knownCredentials.set(id, true)

  const isUnchanged = provisional && remembered.every((record) => records.includes(record))
  const tokens = isUnchanged ? provisional : await allowedBy(records)
  if (!provisional && serviceOf) await limitService(c, serviceOf)
  return { tokens, resource }
}
