// Rows as the operator sees them. Fields are picked one by one, so that no sealed column can slip in.

import { summaryReply } from '../fly/replies.ts'
import { isoOf } from '../lib/time.ts'
import type { ResourceRecord } from '../model/record.ts'
import { isUnanswered } from '../model/record.ts'
import type { NoticeRecord } from '../outbox/notices/notice-sql.ts'
import type { WebhookRecord } from '../outbox/webhooks/webhook-sql.ts'

const timeOf = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : isoOf(time)

export const resourceReport = (record: ResourceRecord): object => ({
  ...summaryReply(record),
  generation: record.generation,
  running_generation: record.runningGeneration,
  attempts: record.attempts,
  created_at: timeOf(record.createdAt),
  ready_at: timeOf(record.readyAt),
  deleted_at: timeOf(record.deletedAt),
  due_at: timeOf(record.dueAt),
  lease_until: timeOf(record.leaseUntil),
  collected_at: timeOf(record.collectedAt),
  unbilled_since: timeOf(record.unbilledSince),
  disowned_at: timeOf(record.disownedAt),
  suspension: record.suspension,
  unanswered: isUnanswered(record) || undefined,
})

export const webhookReport = (record: WebhookRecord): object => ({
  id: record.id,
  resource_id: record.resourceId,
  action: record.action,
  state: record.state,
  attempts: record.attempts,
  last_error: record.lastError,
  created_at: timeOf(record.createdAt),
})

export const noticeReport = (record: NoticeRecord): object => ({
  id: record.id,
  organization_id: record.organizationId,
  resource_id: record.resourceId,
  kind: record.kind,
  subject: record.subject,
  attempts: record.attempts,
  last_error: record.lastError,
})
