import type { Child } from 'hono/jsx'
import { listActiveTokens } from '../auth/tokens/token-sql.ts'
import type { Statement } from '../db/statement.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { TokenRecord } from '../model/token.ts'
import type { Secrets } from '../resources/open-resource.ts'
import { Notice } from '../ui/parts.tsx'

export const findOwnTokens = ({ id, organizationId }: ResourceRecord): Statement<TokenRecord> =>
  listActiveTokens({ organizationId, resourceId: id }, Date.now())

export const hasRevokedToken = ({ tokenIds }: Secrets, active: TokenRecord[]): boolean =>
  tokenIds.some((id) => !active.some((token) => token.id === id))

export const RevokedNotice = ({ url }: { url: string }): Child => (
  <Notice tone="bad">
    A token in this extension's config has been revoked, so an app that uses it is refused. An admin can{' '}
    <a href={`${url}/credentials#rotation`}>rotate the credentials</a> to get a new one.
  </Notice>
)
