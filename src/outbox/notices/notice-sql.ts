import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { RETENTION } from '../../db/retention.ts'
import { guard, repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import type { NewNotice } from '../../model/notice.ts'

export interface NoticeRecord extends NewNotice {
  createdAt: number
  attempts: number
  lastError?: string
}

/** Does nothing if a notice with the same id, and so the same cause, exists already. */
export const insertNotice = (
  { id, organizationId, resourceId, kind, subject, text }: NewNotice,
  now: number,
): Statement =>
  repeatable(sql`
    INSERT OR IGNORE INTO notices (id, organization_id, resource_id, kind, subject, text, created_at, due_at)
    VALUES (${id}, ${organizationId}, ${resourceId}, ${kind}, ${subject}, ${text}, ${now}, ${now})`)

export const findUntriedNotices = (notices: NewNotice[]): Statement<{ id: string }> => sql`
  SELECT id FROM notices WHERE id IN (SELECT value FROM json_each(${JSON.stringify(notices.map(({ id }) => id))})) AND attempts = 0`

/** Moving `due_at` forward acts as a lease. `attempts` identifies the holder, so that a late one can change nothing. */
export function claimNotice(id: string, now: number, until: number): Statement<NoticeRecord> {
  const claim = sql`
    UPDATE notices SET due_at = ${until}, overdue_since = NULL, attempts = attempts + 1
    WHERE id = ${id} AND due_at <= ${now + CLOCK_SLACK} RETURNING *`
  return withReadBack(repeatable(claim), sql`SELECT * FROM notices WHERE id = ${id} AND due_at = ${until}`)
}

export const postponeNotice = ({ id, attempts }: NoticeRecord, error: string, dueAt: number): Statement =>
  repeatable(sql`
    UPDATE notices SET due_at = ${dueAt}, last_error = ${error} WHERE id = ${id} AND attempts = ${attempts} AND state = 'pending'`)

/** Marks it delivered, or failed if there is an error. */
export const finishNotice = ({ id }: NoticeRecord, error: string | undefined, now: number): Statement =>
  repeatable(sql`
    UPDATE notices SET state = ${error ? 'failed' : 'delivered'}, last_error = ${error}, due_at = NULL, purge_at = ${now + RETENTION.notices}
    WHERE id = ${id} AND state = 'pending'`)

export const listFailedNotices = (after: string, limit: number): Statement<NoticeRecord> =>
  sql`SELECT * FROM notices WHERE state = 'failed' AND id > ${after} ORDER BY id LIMIT ${limit}`

/** Rolls the batch back unless it has failed. */
export const restartNotice = (id: string, now: number): Statement[] => [
  guard(sql`EXISTS (SELECT 1 FROM notices WHERE id = ${id} AND state = 'failed')`),
  sql`UPDATE notices SET state = 'pending', attempts = 0, created_at = ${now}, due_at = ${now}, purge_at = NULL WHERE id = ${id}`,
]

/** Fly's alias for the admins, or else the address of whoever made the resource (or the organization's newest one). */
export const findRecipient = (
  organizationId: string,
  resourceId: string | undefined,
): Statement<{ email?: string }> => {
  const latest = sql`SELECT id FROM resources WHERE organization_id = ${organizationId} ORDER BY created_at DESC LIMIT 1`
  return sql`
    SELECT coalesce(
      (SELECT email FROM organization_emails WHERE organization_id = ${organizationId}),
      (SELECT email FROM resources JOIN users ON users.id = user_id WHERE resources.id = coalesce(${resourceId}, (${latest})))
    ) AS email`
}
