// Rows as the operator sees them. Fields are picked one by one, so that no sealed column can slip in.

import type { Correction } from '../billing/corrections/correction-sql.ts'
import type { HeldUsage } from '../billing/usage/hold-sql.ts'
import { summaryReply, withOwnStatus } from '../fly/replies.ts'
import { isoOf } from '../lib/time.ts'
import { isUnanswered } from '../model/record.ts'
import type { NoticeRecord } from '../outbox/notices/notice-sql.ts'
import type { WebhookRecord } from '../outbox/webhooks/webhook-sql.ts'
import type { BackendError } from '../resources/errors/error-sql.ts'
import { isStillFailing } from '../resources/errors/error-sql.ts'
import { phaseOf } from '../resources/phase.ts'
import type { ListedAuditEntry } from './audit-sql.ts'
import type { FleetJob, FleetTask } from './fleet/job-sql.ts'
import type { ListedTarget } from './fleet/target-sql.ts'
import type { NamedRecord } from './search-sql.ts'
import { describeFilter } from './search-sql.ts'

export const timeOf = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : isoOf(time)

export const resourceReport = (record: NamedRecord): object => ({
  ...withOwnStatus(summaryReply(record)),
  organization_name: record.organizationName,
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
  config_unconfirmed_since: timeOf(record.configChangedAt),
  rotation_error: record.rotationError,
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
  state: record.state,
  created_at: isoOf(record.createdAt),
  attempts: record.attempts,
  last_error: record.lastError,
})

export const errorReport = (record: BackendError): object => ({
  source: record.source,
  error: record.error,
  at: isoOf(record.failedAt),
  failing_since: isStillFailing(record, Date.now()) ? isoOf(record.failingSince) : undefined,
})

export const auditReport = ({
  id,
  at,
  action,
  target,
  resourceName,
  organizationName,
  detail,
  via,
  token,
  error,
}: ListedAuditEntry): object => ({
  id,
  at: isoOf(at),
  action,
  target,
  target_name: resourceName ?? organizationName,
  detail,
  via,
  token,
  error,
})

export interface JobReport
  extends Pick<FleetJob, 'id' | 'state' | 'total' | 'done' | 'failed' | 'skipped' | 'waiting'> {
  task: string
  last_error?: string
  note?: string
  created_at: string
}

function describeTask(task: FleetTask): string {
  const targets = describeFilter(task.filter)
  switch (task.kind) {
    case 'refresh':
      return `Refresh ${targets}`
    case 'import':
      return 'Refresh imported resources'
    case 'move-plan':
      return `Move ${targets} to ${task.to}`
    case 'rotate':
      return `Rotate the credentials of ${targets}`
    case 'follow-organization':
      return `Suspend or resume ${targets}`
  }
}

export const NO_MATCH = 'No resource matches that filter.'

export const jobReport = ({
  id,
  state,
  total,
  done,
  failed,
  skipped,
  waiting,
  ...job
}: FleetJob): JobReport => ({
  ...{ id, task: describeTask(JSON.parse(job.task)), state, total, done, failed, skipped, waiting },
  last_error: job.lastError,
  note: total === 0 ? NO_MATCH : undefined,
  created_at: isoOf(job.createdAt),
})

export const targetReport = ({
  id,
  name,
  organizationId,
  organizationName,
  outcome,
  detail,
}: ListedTarget): object => ({
  ...{ id, name, outcome, detail },
  organization_id: organizationId,
  organization_name: organizationName,
})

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
