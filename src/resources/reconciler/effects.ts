// What a look changes: the status, the bill, the timeline and the webhook, as statements for one batch.

import { endPeriod, startPeriod } from '../../billing/plans/period-sql.ts'
import { recordPrices } from '../../billing/plans/price-sql.ts'
import { termsOf } from '../../billing/rating/terms.ts'
import type { Statement } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import type { NewNotice } from '../../model/notice.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { insertNotice } from '../../outbox/notices/notice-sql.ts'
import { queueWebhook } from '../../outbox/webhooks/webhook-sql.ts'
import type { Runtime } from '../../runtime.ts'
import { deletionStatements } from '../changes/delete.ts'
import type { Secrets } from '../open-resource.ts'
import { sealSecrets } from '../open-resource.ts'
import type { Decision, Look } from './decide.ts'
import {
  adoptChanges,
  eraseResource,
  recordProgress,
  recordRunning,
  recordSuspension,
  replaceMachines,
} from './reconcile-sql.ts'
import { troubleNotice } from './trouble-notice.ts'

export interface Effects {
  statements: Statement<unknown>[]
  isAnnounced: boolean
  noticeId?: string
}

export async function effectsOf(runtime: Runtime, look: Look, decision: Decision): Promise<Effects> {
  const { record, result, now } = look
  const { id } = record
  if (result.status === 'gone') {
    return {
      statements: deletionStatements(id, { at: now, summary: 'Deleted at the provider' }),
      isAnnounced: true,
    }
  }

  const statements = [recordProgress(id, decision)]
  if (result.status === 'ready') statements.push(...(await running(runtime, record, result, now)))
  if (result.status === 'suspended')
    statements.push(recordSuspension(id, result.message), ...endPeriod(id, now))
  if (decision.status === 'deleted') statements.push(eraseResource(id), ...replaceMachines(id, []))

  const news = record.deletedAt === undefined ? newsOf(look, decision) : []
  if (news.length === 0) return { statements, isAnnounced: false }

  const isFirstReady = decision.status === 'ready' && record.readyAt === undefined
  statements.push(
    queueWebhook(id, isFirstReady ? runtime.settings.FLY_READY_ACTION : 'resource.updated', now),
    ...news.map((summary) => recordActivity(id, { at: now, summary })),
  )
  const notice = await noticeOf(runtime, look, decision)
  if (notice) statements.push(insertNotice(notice, now))
  return { statements, isAnnounced: true, noticeId: notice?.id }
}

/** Trouble is told once, however its message changes. */
async function noticeOf(
  runtime: Runtime,
  { record, result }: Look,
  { status, errorMessage = '' }: Decision,
): Promise<NewNotice | undefined> {
  if (record.disownedAt !== undefined) return undefined
  if (result.status === 'suspended')
    return record.suspension === undefined
      ? troubleNotice(runtime, record, 'suspended', errorMessage)
      : undefined
  if (status === 'error' && record.status !== 'error')
    return troubleNotice(runtime, record, 'failed', errorMessage)
}

/** A plan is billed from when it runs, so an upgrade that fails costs nothing. */
async function running(
  runtime: Runtime,
  record: ResourceRecord,
  { plan, secrets }: { plan?: string; secrets?: Secrets },
  now: number,
): Promise<Statement[]> {
  // A billing period belongs to a generation, so whatever may start one starts a generation too.
  const hasChanged = Boolean(plan ?? secrets) || record.suspension !== undefined
  if (!hasChanged && record.runningGeneration === record.generation) return []

  const next = hasChanged
    ? { ...record, generation: record.generation + 1, plan: plan ?? record.plan }
    : record
  const sealedSecrets = secrets && (await sealSecrets(runtime, record.id, secrets))
  return [
    ...(hasChanged ? [adoptChanges(next, sealedSecrets, now)] : []),
    recordRunning(record.id, now),
    recordPrices(termsOf(runtime.backend.plans), now),
    ...(record.disownedAt === undefined ? startPeriod(next, now) : []),
  ]
}

/** Lines for the timeline. If there are any, Fly gets a webhook. */
function newsOf(look: Look, decision: Decision): string[] {
  const { record, result } = look
  const changes = result.status === 'ready' ? result : undefined
  return [
    changes?.plan && `The provider changed the plan from ${record.plan} to ${changes.plan}`,
    changes?.secrets && 'The provider changed the config',
    statusNews(look, decision),
  ].filter((line) => line !== undefined)
}

function statusNews({ record, result }: Look, { status, errorMessage }: Decision): string | undefined {
  const isSame = status === record.status && errorMessage === record.errorMessage
  const isSuspended = record.suspension !== undefined
  if (result.status === 'suspended') return isSame && isSuspended ? undefined : `Suspended: ${errorMessage}`
  if (isSame) return undefined
  if (status === 'error') return `Failed: ${errorMessage}`
  if (status === 'ready') return isSuspended ? 'Resumed' : 'Became ready'
  return 'Began a repair'
}
