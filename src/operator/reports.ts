// Rows as the operator sees them. Fields are picked one by one, so that no sealed column can slip in.

import type { Correction } from '../billing/corrections/correction-sql.ts'
import type { HeldUsage } from '../billing/usage/hold-sql.ts'
import { summaryReply, withOwnStatus } from '../fly/replies.ts'
import { isoOf } from '../lib/time.ts'
import type { ResourceRecord } from '../model/record.ts'
import { isUnanswered } from '../model/record.ts'
import type { NoticeRecord } from '../outbox/notices/notice-sql.ts'
import type { WebhookRecord } from '../outbox/webhooks/webhook-sql.ts'
import type { BackendError } from '../resources/errors/error-sql.ts'
import { isStillFailing } from '../resources/errors/error-sql.ts'
import { phaseOf } from '../resources/phase.ts'
import type { AuditEntry } from './audit-sql.ts'
import type { FleetJob, FleetTask } from './fleet/job-sql.ts'
import { describeFilter } from './search-sql.ts'

const timeOf = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : isoOf(time)

export const resourceReport = (record: ResourceRecord): object => ({
  ...withOwnStatus(summaryReply(record)),
  phase: phaseOf(record).name,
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
  suspended_by_operator: record.operatorSuspension !== undefined || undefined,
  deletion_protection: record.isProtected ? true : undefined,
  gone_at: timeOf(record.goneAt),
  hold_reason: record.waitsUntil === undefined ? record.holdReason : undefined,
  waits_until: timeOf(record.waitsUntil),
  kept_until: record.status === 'kept' ? timeOf(record.keptUntil) : undefined,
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

export const errorReport = (record: BackendError): object => ({
  source: record.source,
  error: record.error,
  at: isoOf(record.failedAt),
  failing_since: isStillFailing(record, Date.now()) ? isoOf(record.failingSince) : undefined,
})

export const auditReport = ({ id, at, action, target, detail, via, token, error }: AuditEntry): object => ({
  id,
  at: isoOf(at),
  action,
  target,
  detail,
  via,
  token,
  error,
})

export interface JobReport extends Pick<FleetJob, 'id' | 'state' | 'total' | 'done' | 'skipped'> {
  task: string
  last_error?: string
  created_at: string
}

export function jobReport({ id, state, total, done, skipped, ...job }: FleetJob): JobReport {
  const task: FleetTask = JSON.parse(job.task)
  const targets = task.kind === 'import' ? 'imported resources' : describeFilter(task.filter)
  const words = task.kind === 'move-plan' ? `Move ${targets} to ${task.to}` : `Refresh ${targets}`
  return {
    id,
    task: words,
    state,
    total,
    done,
    skipped,
    last_error: job.lastError,
    created_at: isoOf(job.createdAt),
  }
}

export const heldUsageReport = ({
  id,
  resourceId,
  source,
  day,
  meter,
  quantity,
  cents,
  heldAt,
  dueAt,
}: HeldUsage): object => ({
  id,
  resource_id: resourceId,
  source,
  day,
  meter,
  quantity,
  estimated_cents: cents,
  held_at: isoOf(heldAt),
  billed_at: timeOf(dueAt),
})

export interface CorrectionReport extends Omit<Correction, 'previousTotal'> {
  previous_total: number
}

export const correctionReport = ({
  id,
  day,
  meter,
  total,
  previousTotal,
  cents,
}: Correction): CorrectionReport => ({
  id,
  day,
  meter,
  total,
  previous_total: previousTotal,
  cents,
})
