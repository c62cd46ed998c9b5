import { violated } from '../../db/guards.ts'
import type { Statement } from '../../db/statement.ts'
import { notFound } from '../../lib/http-errors.ts'
import type { NewNotice } from '../../model/notice.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { findUntriedNotices, insertNotice, restartNotice } from './notice-sql.ts'

/** Commits `statements` together with the notices that they cause. */
export async function storeWithNotices(
  runtime: Runtime,
  notices: NewNotice[],
  ...statements: Statement[]
): Promise<void> {
  const now = Date.now()
  const { untried } = await runtime.db.batch(
    ...statements,
    ...notices.map((notice) => insertNotice(notice, now)),
    { untried: findUntriedNotices(notices) },
  )
  for (const { id } of untried) enqueue(runtime, 'notice', id)
}

export async function resendNotice(runtime: Runtime, id: string): Promise<void> {
  await runtime.db.batch(...restartNotice(id, Date.now())).catch((error) => {
    throw violated(error, 'noticeHasFailed') ? notFound('There is no such failed notice.') : error
  })
  enqueue(runtime, 'notice', id)
}
