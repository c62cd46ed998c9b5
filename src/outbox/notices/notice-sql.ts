import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { guard } from '../../db/guards.ts'
import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql, withReadBack } from '../../db/statement.ts'
import type { NewNotice } from '../../model/notice.ts'

export interface NoticeRecord extends Omit<NewNotice, 'unlessRepeated'> {
  createdAt: number
  state: string
  attempts: number
  lastError?: string
}

/** Does nothing if a notice with the same id, and so the same cause, exists already, or an all-clear has nothing to clear. */
export function insertNotice(notice: NewNotice, now: number): Statement {
  const { id, organizationId, resourceId, kind, subject, text, topic, plan, expiresAt } = notice
  const lastKind = sql`SELECT kind FROM notices WHERE topic = ${topic} ORDER BY rowid DESC LIMIT 1`
  const isNews = notice.unlessRepeated ? sql`(${lastKind}) IS NOT ${kind}` : sql`true`
  return repeatable(sql`
    INSERT OR IGNORE INTO notices (
      id, organization_id, resource_id, kind, subject, text,
      topic, plan, expires_at, created_at, due_at
    )
    SELECT ${id}, ${organizationId}, ${resourceId}, ${kind}, ${subject}, ${text}, ${topic}, ${plan}, ${expiresAt}, ${now}, ${now}
    WHERE ${kind === 'all-clear' ? sql`(${lastKind}) != 'all-clear'` : isNews}`)
}

/** Deletes a topic's notices that have not been sent. */
export const withdrawNotices = (topic: string): Statement =>
  repeatable(sql`DELETE FROM notices WHERE topic = ${topic} AND state != 'delivered'`)

/** Deletes a notice, with the earlier ones of its topic that it had replaced. If its cause comes back, it is stored anew. */
export const dropNotice = ({ id, topic }: NoticeRecord): Statement =>
  repeatable(sql`
    DELETE FROM notices WHERE state != 'delivered'
    AND (id = ${id} OR (topic = ${topic} AND rowid < (SELECT rowid FROM notices WHERE id = ${id})))`)

/** What has happened since a notice was stored. */
export interface NoticeContext {
  isReplaced: number
  /** Its resource is deleted, or its plan has been left. */
  hasLostSubject: number
  isKept: number
  lastSentKind?: NewNotice['kind']
  hasEarlierPending: number
}

export function findNoticeContext({
  id,
  organizationId,
  resourceId,
  topic,
  plan,
}: NoticeRecord): Statement<NoticeContext> {
  const ofTopic = sql`SELECT kind FROM notices WHERE topic = ${topic}`
  const position = sql`(SELECT rowid FROM notices WHERE id = ${id})`
  const owner = resourceId === undefined ? sql`organization_id = ${organizationId}` : sql`id = ${resourceId}`
  const isOnPlan = plan === undefined ? sql`true` : sql`${plan} IN (+plan, running_plan)`
  const hasSubject = sql`EXISTS (SELECT 1 FROM resources WHERE ${owner} AND deleted_at IS NULL AND ${isOnPlan})`
  return sql`
    SELECT EXISTS (${ofTopic} AND rowid > ${position}) AS is_replaced,
      ${(resourceId ?? plan) === undefined ? sql`false` : sql`NOT ${hasSubject}`} AS has_lost_subject,
      EXISTS (SELECT 1 FROM resources WHERE id = ${resourceId} AND status = 'kept') AS is_kept,
      (${ofTopic} AND state = 'delivered' ORDER BY rowid DESC LIMIT 1) AS last_sent_kind,
      EXISTS (${ofTopic} AND state = 'pending' AND rowid < ${position}) AS has_earlier_pending`
}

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

/** The latest first. */
export const listNotices = (organizationId: string, limit: number): Statement<NoticeRecord> =>
  sql`SELECT * FROM notices WHERE organization_id = ${organizationId} ORDER BY rowid DESC LIMIT ${limit}`

/** Rolls the batch back unless it has failed. */
export const restartNotice = (id: string, now: number): Statement[] => [
  guard('noticeHasFailed', sql`EXISTS (SELECT 1 FROM notices WHERE id = ${id} AND state = 'failed')`),
  sql`UPDATE notices SET state = 'pending', attempts = 0, created_at = ${now}, due_at = ${now}, purge_at = NULL WHERE id = ${id}`,
]

/** Fly's alias for all admins, or else a user who was an admin when Fly last told us: if possible, whoever made the resource. */
export function findRecipient(
  organizationId: string,
  resourceId: string | undefined,
): Statement<{ email?: string }> {
  const newest = sql`SELECT id FROM resources WHERE organization_id = ${organizationId} ORDER BY created_at DESC LIMIT 1`
  const creator = sql`SELECT user_id FROM resources WHERE id = coalesce(${resourceId}, (${newest}))`
  const admin = sql`
    SELECT email FROM memberships JOIN users ON users.id = user_id
    WHERE organization_id = ${organizationId} AND role = 'admin' AND email IS NOT NULL
    ORDER BY user_id IS (${creator}) DESC, user_id LIMIT 1`
  return sql`
    SELECT coalesce((SELECT email FROM organization_emails WHERE organization_id = ${organizationId}), (${admin})) AS email`
}
