import { conflict } from '../lib/http-errors.ts'
import { HOUR } from '../lib/time.ts'
import type { Requester } from '../model/order.ts'
import type { Runtime } from '../runtime.ts'
import { insertToken, retireServiceTokens } from '../store/tokens.ts'
import { changeResource } from './change.ts'
import { issueCredentials } from './credentials.ts'
import { specOf } from './resource.ts'

export const OVERLAP_HOURS = 24
const MAX_RETIRING = 5

/** Issues a new config. With `overlap`, the old one works for OVERLAP_HOURS more; without, all old ones end. */
export async function rotateCredentials(
  runtime: Runtime,
  id: string,
  requester: Requester,
  { overlap }: { overlap: boolean },
): Promise<void> {
  await changeResource(runtime, id, requester, async ({ record, resource, secrets: old }) => {
    if (overlap && old.retiring.length >= MAX_RETIRING) {
      throw conflict(
        `${MAX_RETIRING} older sets of credentials still work. End them before you rotate again.`,
      )
    }
    const spec = specOf(record, resource.options)
    const { secrets, tokens } = await issueCredentials(runtime, spec, requester.actor, resource)
    const until = Date.now() + (overlap ? OVERLAP_HOURS * HOUR : 0)
    return {
      summary: overlap ? 'Rotated the credentials' : 'Rotated the credentials and ended the old ones',
      secrets: { ...secrets, retiring: overlap ? [...old.retiring, { secrets: old.secrets, until }] : [] },
      statements: [retireServiceTokens(id, [], until), ...tokens.map(insertToken)],
    }
  })
  runtime.tokenCache.clear()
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
  runtime.tokenCache.clear()
}
