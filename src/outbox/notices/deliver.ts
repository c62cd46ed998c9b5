// Hands stored notices to the vendor's `notify` and alerts to `alert`, and retries for three days, as for webhooks.

import { backoff, DAY, HOUR, SECOND, TimeoutError, withTimeout } from '../../lib/time.ts'
import type { Alert, Notice } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { NoticeRecord } from './notice-sql.ts'
import { claimNotice, findRecipient, finishNotice, postponeNotice } from './notice-sql.ts'

const TIMEOUT = 10 * SECOND
const GIVE_UP_AFTER = 3 * DAY
/** One address, with nothing that could add another or end a header. */
const ADDRESS = /^[^\p{C}\s@,;<>"]+@[^\p{C}\s@,;<>"]+$/u

const LEASE = 3 * TIMEOUT

/** Returns why it could not be sent, if it could not. */
async function send(runtime: Runtime, notice: NoticeRecord, to: string): Promise<string | undefined> {
  const { notify, alert, env, log } = runtime
  const { id, kind, subject, text } = notice
  const isAlert = notice.organizationId === TO_OPERATOR
  if (!isAlert && notify && !ADDRESS.test(to)) return 'The customer has no usable address'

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
  const recipient = needsAddress
    ? await db.first(findRecipient(notice.organizationId, notice.resourceId))
    : undefined
  // If D1 answered late, this attempt could outlast its lease, and a second one would send the notice again.
  if (Date.now() - claimedAt >= TIMEOUT) return log.warn('claim came back too late', { notice_id: id })

  const failure = await send(runtime, notice, recipient?.email ?? '')
  const now = Date.now()
  const fields = { notice_id: id, resource_id: notice.resourceId, reason: failure }
  if (failure && now - notice.createdAt < GIVE_UP_AFTER) {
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
