// After a rotation, old credentials go on working for a while.

import { insertToken, retireServiceTokens } from '../../auth/tokens/token-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { conflict } from '../../lib/http-errors.ts'
import { HOUR } from '../../lib/time.ts'
import type { Requester } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import type { Edit } from '../changes/change.ts'
import { changeResource } from '../changes/change.ts'
import type { OpenResource, Secrets } from '../open-resource.ts'
import type { Issued } from './issue.ts'
import { forgetRotationError } from './rotation-sql.ts'

export const OVERLAP_HOURS = 24
const MAX_RETIRING = 5

export function assertRoomForOverlap({ retiring }: Secrets): void {
  if (retiring.length >= MAX_RETIRING) {
    throw conflict(`${MAX_RETIRING} older sets of credentials still work. End them before you rotate again.`)
  }
}

/** With `overlap`, the old credentials work for OVERLAP_HOURS more. Without it, all old ones end. */
export function replaceCredentials(
  { record, secrets: old }: OpenResource,
  { secrets, tokens }: Issued,
  overlap: boolean,
): Edit & { statements: Statement[] } {
  const until = Date.now() + (overlap ? OVERLAP_HOURS * HOUR : 0)
  return {
    summary: overlap ? 'Rotated the credentials' : 'Rotated the credentials and ended the old ones',
    secrets: { ...secrets, retiring: overlap ? [...old.retiring, { secrets: old.secrets, until }] : [] },
    statements: [
      forgetRotationError(record.id),
      retireServiceTokens(record.id, [], until),
      ...tokens.map(insertToken),
    ],
  }
}

export async function endOverlap(runtime: Runtime, id: string, requester: Requester): Promise<void> {
  await changeResource(runtime, id, requester, ({ secrets }) =>
    secrets.retiring.length === 0
      ? undefined
      : {
          summary: 'Ended the old credentials',
          secrets: { ...secrets, retiring: [] },
          statements: [retireServiceTokens(id, secrets.tokenIds, Date.now())],
        },
  )
}
