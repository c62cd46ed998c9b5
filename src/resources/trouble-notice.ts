import type { NewNotice } from '../model/notice.ts'
import { resourcePath } from '../model/paths.ts'
import type { ResourceRecord } from '../model/record.ts'
import { composeNotice } from '../outbox/notices/compose.ts'
import type { Runtime } from '../runtime.ts'

const topicOf = ({ id }: ResourceRecord): string => `trouble ${id}`

/** For a resource that has just failed or been suspended. The generation and the lease tell one such time from the next. */
export function troubleNotice(
  runtime: Runtime,
  record: ResourceRecord,
  kind: 'failed' | 'suspended',
  reason: string,
): Promise<NewNotice> {
  const { id, name, organizationId, leaseId = '' } = record
  const [what, advice] =
    kind === 'failed'
      ? ['has failed', 'An admin can retry it, or change it, on its page:']
      : [
          'is suspended',
          `It cannot be used, and its plan is not charged. Settle this with ${runtime.productName} to have it resumed. Its page:`,
        ]
  const paragraphs = [`Your Fly.io extension ${name} ${what}: ${reason}`, advice]
  return composeNotice(runtime, {
    kind,
    organizationId,
    resourceId: id,
    topic: topicOf(record),
    cause: [id, record.generation, leaseId],
    headline: `${name} ${what}`,
    paragraphs,
    path: resourcePath(id),
  })
}

/** For a resource that has just become ready. It is sent only if the customer was told of a failure or a suspension. */
export function recoveryNotice(runtime: Runtime, record: ResourceRecord): Promise<NewNotice> {
  const { id, name, organizationId, generation, leaseId = '' } = record
  const what = record.suspension === undefined ? 'is working again' : 'has been resumed'
  return composeNotice(runtime, {
    kind: 'all-clear',
    organizationId,
    resourceId: id,
    topic: topicOf(record),
    cause: [id, generation, leaseId],
    headline: `${name} ${what}`,
    paragraphs: [`Your Fly.io extension ${name} ${what}. There is nothing that you need to do. Its page:`],
    path: resourcePath(id),
  })
}
