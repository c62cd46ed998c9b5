// The operator's suspension. Unlike one that `converge` reports, it lasts until the operator lifts it.

import { endPeriod } from '../../billing/plans/period-sql.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import { conflict } from '../../lib/http-errors.ts'
import { OPERATOR } from '../../model/order.ts'
import { insertNotice } from '../../outbox/notices/notice-sql.ts'
import { queueWebhook } from '../../outbox/webhooks/webhook-sql.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { liftOperatorSuspension, markSuspended } from '../resource-sql.ts'
import { troubleNotice } from '../trouble-notice.ts'
import { changeResource } from './change.ts'

export async function suspendResource(runtime: Runtime, id: string, reason: string): Promise<void> {
  let noticeId: string | undefined
  await changeResource(runtime, id, OPERATOR, async ({ record }) => {
    if (record.operatorSuspension === reason) return undefined
    const now = Date.now()
    const isNew = record.suspension === undefined
    const notice = isNew ? await troubleNotice(runtime, record, 'suspended', reason) : undefined
    noticeId = notice?.id
    return {
      statements: [
        markSuspended(id, reason, now),
        ...endPeriod(id, now),
        queueWebhook(id, 'resource.updated', now),
        recordActivity(id, { at: now, ...OPERATOR, summary: `Suspended: ${reason}` }),
        ...(notice ? [insertNotice(notice, now)] : []),
      ],
    }
  })
  enqueue(runtime, 'webhook', id)
  if (noticeId) enqueue(runtime, 'notice', noticeId)
}

export async function resumeResource(runtime: Runtime, id: string): Promise<void> {
  await changeResource(runtime, id, OPERATOR, ({ record }) => {
    if (record.operatorSuspension === undefined) {
      throw conflict(
        "The operator has not suspended this resource. A backend's suspension ends when converge reports ready.",
      )
    }
    return { summary: 'Lifted the suspension', statements: [liftOperatorSuspension(id)] }
  })
}
