// After a rotation, old credentials go on working for a while.

import { insertToken, retireServiceTokens } from '../../auth/tokens/token-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { conflict } from '../../lib/http-errors.ts'
import { formatTime, HOUR } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import type { Requester } from '../../model/order.ts'
import { resourcePath } from '../../model/paths.ts'
import type { ResourceRecord, Rotation } from '../../model/record.ts'
import { isKnownToFly, overlapHoursOf } from '../../model/record.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import type { Runtime } from '../../runtime.ts'
import type { Edit } from '../changes/change.ts'
import { changeResource } from '../changes/change.ts'
import { recordRecovery } from '../errors/error-sql.ts'
import type { OpenResource, Secrets } from '../open-resource.ts'
import { sealSecrets } from '../open-resource.ts'
import type { Issued } from './issue.ts'

const MAX_RETIRING = 5

export function assertRoomForOverlap({ retiring }: Secrets): void {
  if (retiring.length >= MAX_RETIRING) {
    throw conflict(`${MAX_RETIRING} older sets of credentials still work. End them before you rotate again.`)
  }
}

/** No old set outlasts the rotation's overlap. The customer is told of a rotation that the operator asked for. */
export async function replaceCredentials(
  runtime: Runtime,
  { record, secrets: old }: OpenResource,
  { secrets, tokens }: Issued,
  rotation: Rotation,
): Promise<Edit & { statements: Statement[] }> {
  const { id } = record
  const { overlap, reason } = rotation
  const now = Date.now()
  const until = now + overlapHoursOf(rotation) * HOUR
  const earlier = old.retiring.map((set) => ({ ...set, until: Math.min(set.until, until) }))
  const retiring = overlap ? [...earlier, { secrets: old.secrets, until, replacedAt: now }] : []
  const sealedSecrets = await sealSecrets(runtime, id, {
    ...secrets,
    options: old.options,
    retiring,
    rotatedAt: now,
  })
  const action = overlap ? 'Rotated the credentials' : 'Rotated the credentials and ended the old ones'
  const end = overlap ? `, and the old ones work until ${formatTime(until)}` : ''
  const isUnasked = reason !== undefined
  return {
    event: {
      type: 'credentialsReplaced',
      sealedSecrets,
      isUnasked,
      summary: isUnasked ? `${action}${end}: ${reason}` : action,
    },
    statements: [
      retireServiceTokens(id, [], until),
      ...tokens.map(insertToken),
      recordRecovery(id, 'request'),
    ],
    notices:
      isUnasked && isKnownToFly(record) ? [await rotationNotice(runtime, record, rotation, until)] : [],
  }
}

function rotationNotice(
  runtime: Runtime,
  record: ResourceRecord,
  { overlap, reason }: Rotation,
  until: number,
): Promise<NewNotice> {
  const { id, name, organizationId, generation } = record
  const deadline = overlap
    ? `The old ones stop working at ${formatTime(until)}. Before then,`
    : 'The old ones no longer work. To bring your app back,'
  return composeNotice(runtime, {
    kind: 'credentials-rotated',
    organizationId,
    resourceId: id,
    topic: `credentials ${id}`,
    cause: [id, generation],
    headline: `give your app the new credentials of ${name}`,
    paragraphs: [
      `${runtime.productName} has replaced the credentials of your Fly.io extension ${name}: ${reason}`,
      `${deadline} an admin must open the page below, choose Reveal, run the "fly secrets set" command that it shows, and confirm that the app has the new config.`,
    ],
    path: `${resourcePath(id)}/credentials`,
  })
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
