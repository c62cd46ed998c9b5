// What a reconcile changes: the status, the bill, the timeline and the webhook, as statements for one batch.

import { endPeriod, startPeriod } from '../../billing/plans/period-sql.ts'
import { recordPrices } from '../../billing/plans/price-sql.ts'
import { startTrial } from '../../billing/plans/trial-sql.ts'
import { dropCounters } from '../../billing/usage/usage-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import type { NewNotice } from '../../model/notice.ts'
import { findPlan } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { isKnownToFly } from '../../model/record.ts'
import { queueWebhook } from '../../outbox/webhooks/webhook-sql.ts'
import type { Runtime } from '../../runtime.ts'
import { sealSecrets } from '../open-resource.ts'
import { phaseOf } from '../phase.ts'
import { recoveryNotice, troubleNotice } from '../trouble-notice.ts'
import type { Effects } from './commit.ts'
import type { Attempt, Decision } from './decide.ts'
import { billingStartOf, effectsOfGone, releaseStatements } from './gone-effects.ts'
import type { Ready } from './outcome.ts'
import {
  adoptChanges,
  eraseResource,
  recordProgress,
  recordRunning,
  recordSleep,
  recordSuspension,
  replaceMachines,
} from './reconcile-sql.ts'
import { isOutcome } from './step.ts'

export async function effectsOf(runtime: Runtime, attempt: Attempt, decision: Decision): Promise<Effects> {
  const { record, result, now } = attempt
  const { id } = record
  const statements = [recordProgress(id, decision)]
  if (result.status === 'gone') {
    const effects = effectsOfGone(record, result.verdict, now)
    return { ...effects, statements: [...statements, ...effects.statements] }
  }

  if (isOutcome(result)) statements.push(...releaseStatements(record, now))
  if (result.status === 'ready') statements.push(...(await readyStatements(runtime, record, result, now)))
  if (sleepChangeOf(attempt) !== undefined) statements.push(recordSleep(id, !record.isSleeping))
  if (result.status === 'suspended')
    statements.push(recordSuspension(id, result.message), ...endPeriod(id, now))
  if (decision.status === 'deleted')
    statements.push(eraseResource(id), dropCounters(id), ...replaceMachines(id, [], now))

  const summaries = phaseOf(record).stage === 'live' ? summariesOf(attempt, decision) : []
  if (summaries.length === 0) return { statements, isAnnounced: false }

  const isFirstReady = decision.status === 'ready' && record.readyAt === undefined
  statements.push(
    queueWebhook(id, isFirstReady ? runtime.settings.FLY_READY_ACTION : 'resource.updated', now),
    ...summaries.map((summary) => recordActivity(id, { at: now, summary })),
  )
  return { statements, isAnnounced: true, notice: await noticeOf(runtime, attempt, decision) }
}

/** A notice goes out once each time that a resource fails, is suspended or recovers. A new message for the same failure sends none. */
async function noticeOf(
  runtime: Runtime,
  { record, result }: Attempt,
  { status, errorMessage = '' }: Decision,
): Promise<NewNotice | undefined> {
  if (!isKnownToFly(record)) return undefined
  if (result.status === 'suspended')
    return record.suspension === undefined
      ? troubleNotice(runtime, record, 'suspended', errorMessage)
      : undefined
  if (status === 'error' && record.status !== 'error')
    return troubleNotice(runtime, record, 'failed', errorMessage)
  if (status === 'ready' && record.status !== 'ready') return recoveryNotice(runtime, record)
}

/** Records that the resource is ready. A plan is billed only from then on, so an upgrade that fails costs nothing. */
async function readyStatements(
  runtime: Runtime,
  record: ResourceRecord,
  { plan, config, secrets }: Ready,
  now: number,
): Promise<Statement[]> {
  // Billing periods are keyed by generation, so anything that may start a period also starts a generation.
  const hasChanged = Boolean(plan ?? secrets) || record.suspension !== undefined
  if (!hasChanged && record.runningGeneration === record.generation) return []

  const next = hasChanged
    ? { ...record, generation: record.generation + 1, plan: plan ?? record.plan }
    : record
  const sealedSecrets = secrets && (await sealSecrets(runtime, record.id, secrets))
  const billingStart = plan ? now : billingStartOf(record, now)
  const { trialDays } = findPlan(runtime.plans, next.plan) ?? {}
  const billing = [
    ...(trialDays ? [startTrial(next, trialDays, billingStart)] : []),
    ...startPeriod(next, billingStart),
  ]
  return [
    ...(hasChanged ? [adoptChanges(next, sealedSecrets, config && now)] : []),
    recordRunning(record.id, now),
    ...recordPrices(runtime.plans, now),
    ...(isKnownToFly(record) ? billing : []),
  ]
}

function sleepChangeOf({ record, result }: Attempt): string | undefined {
  if (result.status !== 'ready' || Boolean(result.isSleeping) === Boolean(record.isSleeping)) return undefined
  return result.isSleeping ? 'Went to sleep' : 'Woke up'
}

/** Lines for the timeline. If there are any, Fly gets a webhook. */
function summariesOf(attempt: Attempt, decision: Decision): string[] {
  const { record, result } = attempt
  const changes = result.status === 'ready' ? result : undefined
  return [
    changes?.plan && `The provider changed the plan from ${record.plan} to ${changes.plan}`,
    changes?.config && 'The provider changed the config',
    changes?.options && 'The provider changed the options',
    statusSummary(attempt, decision),
    sleepChangeOf(attempt),
  ].filter((line) => line !== undefined)
}

function statusSummary({ record, result }: Attempt, { status, errorMessage }: Decision): string | undefined {
  const isSame = status === record.status && errorMessage === record.errorMessage
  const isSuspended = record.suspension !== undefined
  if (result.status === 'suspended') return isSame && isSuspended ? undefined : `Suspended: ${errorMessage}`
  if (isSame) return undefined
  if (status === 'error') return `Failed: ${errorMessage}`
  if (status === 'ready') return isSuspended ? 'Resumed' : 'Became ready'
  return 'Began a repair'
}
