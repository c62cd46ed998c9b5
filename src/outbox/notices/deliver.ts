// Hands stored notices to the vendor's `notify` and alerts to `alert`, and retries for three days, as for webhooks.

import { firstRow } from '../../db/results.ts'
import { backoff, DAY, HOUR, SECOND, TimeoutError, withTimeout } from '../../lib/time.ts'
import type { Alert, Notice } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
import { findPlan } from '../../model/plan.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { NoticeContext, NoticeRecord } from './notice-sql.ts'
import {
  claimNotice,
  dropNotice,
  findNoticeContext,
  findRecipient,
  finishNotice,
  postponeNotice,
} from './notice-sql.ts'

const TIMEOUT = 10 * SECOND
const GIVE_UP_AFTER = 3 * DAY
/** One address, with nothing that could add another or end a header. */
const ADDRESS = /^[^\p{C}\s@,;<>"]+@[^\p{C}\s@,;<>"]+$/u

const LEASE = 3 * TIMEOUT

/** A retry would not help, so the operator hears of this at once. */
const NO_ADMIN = 'No admin of the organization is known. Resend this once one has signed in'

/** Whether what a customer's notice tells of is over, or an all-clear would follow no warning. */
function isObsolete({ backend }: Runtime, notice: NoticeRecord, context: NoticeContext): boolean {
  const { kind, plan = '', expiresAt = Infinity } = notice
  if (context.isReplaced || expiresAt <= Date.now()) return true
  if (kind === 'deleted') return !context.isKept
  if (context.hasLostSubject) return true
  // A price that has started meanwhile is still news. One that the vendor has called off is not.
  if (kind === 'price-change') return findPlan(backend.plans, plan)?.next === undefined
  return kind === 'all-clear' && (context.lastSentKind ?? kind) === kind
}

/** Returns why it could not be sent, if it could not. */
async function send(runtime: Runtime, notice: NoticeRecord, to: string): Promise<string | undefined> {
  const { notify, alert, env, log } = runtime
  const { id, kind, subject, text } = notice
  const isAlert = notice.organizationId === TO_OPERATOR
  if (!isAlert && notify && !ADDRESS.test(to)) return to ? 'The customer has no usable address' : NO_ADMIN

  const sender = isAlert ? 'alert' : 'notify'
  try {
    await withTimeout(sender, TIMEOUT, () =>
      isAlert
        ? alert?.({ id, kind, subject, text } as Alert, { env, log })
        : notify?.({ id, kind, to, subject, text } as Notice, { env, log }),
    )
  } catch (error) {
    if (error instanceof TimeoutError) return `${sender} took too long`
    log.warn(`${sender} failed`, { notice_id: id, error })
    return `${sender} threw: see the log`
  }
}

/** Makes one attempt, if one is due. */
export async function deliverNotice(runtime: Runtime, id: string): Promise<void> {
  const { db, log } = runtime
  const claimedAt = Date.now()
  const notice = await db.first(claimNotice(id, claimedAt, claimedAt + LEASE))
  if (!notice) return
  const isAlert = notice.organizationId === TO_OPERATOR
  const needsAddress = !isAlert && runtime.notify !== undefined
  const { recipient, context } = await db.batch({
    recipient: firstRow(needsAddress ? findRecipient(notice.organizationId, notice.resourceId) : undefined),
    context: firstRow(isAlert ? undefined : findNoticeContext(notice)),
  })
  // The warning may be on its way at this moment. Once its lease is over, it has either been sent or never will be.
  if (notice.kind === 'all-clear' && context?.hasEarlierPending && notice.attempts === 1) {
    return enqueue(runtime, 'notice', id, claimedAt + LEASE)
  }
  if (context && isObsolete(runtime, notice, context)) {
    await db.batch(dropNotice(notice))
    return log.info('notice dropped', { notice_id: id, resource_id: notice.resourceId })
  }
  // If D1 answered late, this attempt could outlast its lease, and a second one would send the notice again.
  if (Date.now() - claimedAt >= TIMEOUT) return log.warn('claim came back too late', { notice_id: id })

  const failure = await send(runtime, notice, recipient?.email ?? '')
  const now = Date.now()
  const fields = { notice_id: id, resource_id: notice.resourceId, reason: failure }
  if (failure && failure !== NO_ADMIN && now - notice.createdAt < GIVE_UP_AFTER) {
    const dueAt = now + backoff(notice.attempts, 2 * SECOND, HOUR)
    await db.batch(postponeNotice(notice, failure, dueAt))
    log.warn('notice postponed', fields)
    return enqueue(runtime, 'notice', id, dueAt)
  }

  await db.batch(finishNotice(notice, failure, now))
  if (failure) return log.error('notice failed for good', fields)
  const content = { ...fields, subject: notice.subject, text: notice.text }
  if (isAlert) log.warn('alert', { ...content, is_sent: runtime.alert !== undefined })
  else log.info('notice', { ...content, is_sent: runtime.notify !== undefined })
}
