import { formatCents } from '../../lib/quantity.ts'
import type { NewNotice } from '../../model/notice.ts'
import { organizationPath } from '../../model/paths.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import type { Runtime } from '../../runtime.ts'

export const spendingNotice = (
  runtime: Runtime,
  organizationId: string,
  month: string,
  alertCents: number,
): Promise<NewNotice> =>
  composeNotice(runtime, {
    kind: 'spending',
    organizationId,
    topic: `spending ${organizationId}`,
    cause: [organizationId, month, alertCents],
    headline: `charges for ${month} have passed ${formatCents(alertCents)}`,
    paragraphs: [
      spendingWarning(month, alertCents),
      'Nothing has been stopped. See what they are for, or change the alert:',
    ],
    path: `${organizationPath(organizationId)}/billing?month=${month}`,
  })

export const spendingWarning = (month: string, alertCents: number): string =>
  `The charges for ${month} have passed ${formatCents(alertCents)}, the amount of your spending alert.`
