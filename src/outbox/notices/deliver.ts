// Hands stored notices to the vendor's `notify`, and retries for three days, as for webhooks.

import { backoff, DAY, HOUR, SECOND, TIMED_OUT, within } from '../../lib/time.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { NoticeRecord } from './notice-sql.ts'
import { claimNotice, findRecipient, finishNotice, postponeNotice } from './notice-sql.ts'

const TIMEOUT = 10 * SECOND
const GIVE_UP_AFTER = 3 * DAY
/** One address, with nothing that could add another or end a header. */
const ADDRESS = /^[^\p{C}\s@,;<>"]+@[^\p{C}\s@,;<>"]+$/u

/** Returns why it could not be sent, if it could not. */
async function send({ notify, env, log, db }: Runtime, notice: NoticeRecord): Promise<string | undefined> {
  const { id, kind, subject, text, organizationId, resourceId } = notice
  if (!notify) return undefined
  const { email: to = '' } = (await db.first(findRecipient(organizationId, resourceId))) ?? {}
  if (!ADDRESS.test(to)) return 'The customer has no usable address'
  try {
    const sending = async (): Promise<unknown> => notify({ id, kind, to, subject, text }, { env, log })
    return (await within(TIMEOUT, sending())) === TIMED_OUT ? 'notify took too long' : undefined
  } catch (error) {
    log.warn('notify failed', { notice_id: id, error })
    return 'notify threw: see the log'
  }
}

/** Makes one attempt, if one is due. */
export async function deliverNotice(runtime: Runtime, id: string): Promise<void> {
  const { db, log } = runtime
  const notice = await db.first(claimNotice(id, Date.now(), Date.now() + 3 * TIMEOUT))
  if (!notice) return

  const failure = await send(runtime, notice)
  const now = Date.now()
  const fields = { notice_id: id, resource_id: notice.resourceId, reason: failure }
  if (failure && now - notice.createdAt < GIVE_UP_AFTER) {
    const dueAt = now + backoff(notice.attempts, 2 * SECOND, HOUR)
    await db.batch(postponeNotice(notice, failure, dueAt))
    log.warn('notice postponed', fields)
    return enqueue(runtime, 'notice', id, dueAt)
  }

  await db.batch(finishNotice(notice, failure, now))
  if (failure) log.error('notice failed for good', fields)
  else
    log.info('notice', {
      ...fields,
      subject: notice.subject,
      text: notice.text,
      is_sent: runtime.notify !== undefined,
    })
}
