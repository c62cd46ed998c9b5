// The notices that customers get: each says what happened, what to do, and where.

import { describeUse } from '../../billing/plans/describe.ts'
import { allowanceWarning, spendingWarning } from '../../billing/usage/warnings.ts'
import { formatCents } from '../../lib/quantity.ts'
import { hashOf } from '../../lib/secrets.ts'
import { monthOf } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import { organizationPath, resourcePath } from '../../model/paths.ts'
import type { Standing } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'

const LONGEST_SUBJECT = 160

interface Draft extends Pick<NewNotice, 'kind' | 'organizationId' | 'resourceId'> {
  /** Besides the kind, all that tells this cause from any other. */
  cause: (string | number)[]
  headline: string
  paragraphs: string[]
  path: string
}

/** A subject goes into a mail header, where a line break would start another. */
const oneLine = (text: string): string =>
  [...text.replace(/[\p{C}\s]+/gu, ' ').trim()].slice(0, LONGEST_SUBJECT).join('')

async function write(
  { productName, settings }: Runtime,
  { cause, headline, paragraphs, path, ...notice }: Draft,
): Promise<NewNotice> {
  return {
    ...notice,
    id: `${notice.kind}-${(await hashOf(JSON.stringify(cause))).slice(0, 32)}`,
    subject: oneLine(`${productName}: ${headline}`),
    text: `${[...paragraphs, settings.PUBLIC_URL + path].join('\n\n')}\n`,
  }
}

/** For a resource that has just failed or been suspended, in the look that holds `record`'s lease. */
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
  return write(runtime, {
    kind,
    organizationId,
    resourceId: id,
    cause: [id, leaseId],
    headline: `${name} ${what}`,
    paragraphs,
    path: resourcePath(id),
  })
}

export function allowanceNotices(
  runtime: Runtime,
  record: ResourceRecord,
  standings: Standing[],
  now: number,
): Promise<NewNotice[]> {
  const { id, name, organizationId, runningPlan = '' } = record
  const notices = standings.flatMap((standing) => {
    const warning = allowanceWarning(standing)
    if (!warning) return []
    const { kind, headline, advice } = warning
    const holder = standing.isShared ? ['organization', organizationId] : ['resource', id]
    return write(runtime, {
      kind,
      organizationId,
      resourceId: id,
      cause: [...holder, runningPlan, standing.meter, monthOf(now)],
      headline: `${name}, ${headline}`,
      paragraphs: [`For your Fly.io extension ${name}, ${headline} (${describeUse(standing)}).`, advice],
      path: resourcePath(id),
    })
  })
  return Promise.all(notices)
}

export const spendingNotice = (
  runtime: Runtime,
  organizationId: string,
  month: string,
  alertCents: number,
): Promise<NewNotice> =>
  write(runtime, {
    kind: 'spending',
    organizationId,
    cause: [organizationId, month, alertCents],
    headline: `charges for ${month} have passed ${formatCents(alertCents)}`,
    paragraphs: [
      spendingWarning(month, alertCents),
      'Nothing has been stopped. See what they are for, or change the alert:',
    ],
    path: `${organizationPath(organizationId)}/billing?month=${month}`,
  })
