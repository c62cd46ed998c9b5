// After a rotation, old credentials go on working for a while.

import { insertToken, retireServiceTokens } from '../../auth/tokens/token-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { conflict } from '../../lib/http-errors.ts'
import { HOUR } from '../../lib/time.ts'
import type { Requester } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import type { Edit } from '../changes/change.ts'
import { changeResource } from '../changes/change.ts'
import { recordRecovery } from '../errors/error-sql.ts'
import type { OpenResource, Secrets } from '../open-resource.ts'
import { sealSecrets } from '../open-resource.ts'
import type { Issued } from './issue.ts'

export const OVERLAP_HOURS = 24
const MAX_RETIRING = 5

export function assertRoomForOverlap({ retiring }: Secrets): void {
  if (retiring.length >= MAX_RETIRING) {
    throw conflict(`${MAX_RETIRING} older sets of credentials still work. End them before you rotate again.`)
  }
}

/** With `overlap`, the old credentials work for OVERLAP_HOURS more. Without it, all old ones end. */
export async function replaceCredentials(
  runtime: Runtime,
  { record: { id }, secrets: old }: OpenResource,
  { secrets, tokens }: Issued,
  overlap: boolean,
): Promise<Edit & { statements: Statement[] }> {
  const until = Date.now() + (overlap ? OVERLAP_HOURS * HOUR : 0)
  const retiring = overlap ? [...old.retiring, { secrets: old.secrets, until }] : []
  const sealedSecrets = await sealSecrets(runtime, id, { ...secrets, options: old.options, retiring })
  const summary = overlap ? 'Rotated the credentials' : 'Rotated the credentials and ended the old ones'
  return {
    event: { type: 'credentialsReplaced', sealedSecrets, summary },
    statements: [
      retireServiceTokens(id, [], until),
      ...tokens.map(insertToken),
      recordRecovery(id, 'request'),
    ],
  }
}

export async function endOverlap(runtime: Runtime, id: string, requester: Requester): Promise<void> {
  await changeResource(runtime, id, requester, async ({ secrets }) => {
    if (secrets.retiring.length === 0) return undefined
    const sealedSecrets = await sealSecrets(runtime, id, { ...secrets, retiring: [] })
    return {
      event: { type: 'oldCredentialsEnded', sealedSecrets, summary: 'Ended the old credentials' },
      statements: [retireServiceTokens(id, secrets.tokenIds, Date.now())],
    }
  })
}
