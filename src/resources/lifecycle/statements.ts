// Turns effects into statements. The moves of many resources, as in an import, take no more of them than one.

import { dropKeptTokens, restoreTokens, revokeResourceTokens } from '../../auth/tokens/token-sql.ts'
import type { NewPeriod } from '../../billing/plans/period-sql.ts'
import {
  endPeriod,
  endPeriodUnlike,
  erasePeriods,
  markDeletionUndone,
  startPeriods,
} from '../../billing/plans/period-sql.ts'
import { recordPrices } from '../../billing/plans/price-sql.ts'
import { startTrial } from '../../billing/plans/trial-sql.ts'
import { markStale, markStaleOf } from '../../billing/revenue/revenue-sql.ts'
import { dropCounters, eraseUsage } from '../../billing/usage/usage-sql.ts'
import { recordResourceChange } from '../../db/cache-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { eraseActivity, recordActivities } from '../../db/timeline-sql.ts'
import { OPERATOR } from '../../model/order.ts'
import { findPlan } from '../../model/plan.ts'
import type { ResourceRecord, WebhookAction } from '../../model/record.ts'
import { PLAN_REQUESTERS } from '../../model/record.ts'
import { withdrawNotices } from '../../outbox/notices/notice-sql.ts'
import {
  dropAllButDeletions,
  dropPendingWebhooks,
  queueWebhooks,
  retractWebhooks,
} from '../../outbox/webhooks/webhook-sql.ts'
import type { Runtime } from '../../runtime.ts'
import { dropMachines } from '../events/event-sql.ts'
import type { Effects, MoveWithEffects } from './effects.ts'
import { topicOf } from './notices.ts'
import { viewOf } from './view.ts'

/** They follow the write of the records, since a webhook takes its content from the row. Each move is of another resource. */
export const statementsOf = (runtime: Runtime, moves: MoveWithEffects[], now: number): Statement[] => [
  ...milestoneStatements(moves, now),
  ...billingStatements(runtime, moves, now),
  ...webhookStatements(runtime, moves, now),
  ...recordActivities(
    moves.flatMap(({ after, timeline, at, actor }) =>
      timeline.map((summary) => ({ resourceId: after.id, at, actor, summary })),
    ),
  ),
  ...moves.filter(({ isCacheStale }) => isCacheStale).map(({ after }) => recordResourceChange(after.id)),
]

function milestoneStatements(moves: MoveWithEffects[], now: number): Statement[] {
  // Webhooks that are left from a withdrawn POST would now be taken to be about the new resource.
  const revived = moves.filter(({ milestone, before }) => milestone === 'begun' && before)
  const statements = revived.length > 0 ? [dropPendingWebhooks(revived.map(({ after }) => after.id))] : []

  for (const { milestone, before, after } of moves) {
    const { id, keptUntil } = after
    if (milestone === 'deleted' || milestone === 'withdrawn')
      statements.push(...revokeResourceTokens(id, now, keptUntil))
    if (milestone === 'restored') {
      statements.push(
        ...restoreTokens(id),
        ...dropAllButDeletions(id, now),
        markDeletionUndone(id, before?.deletedAt ?? 0),
        withdrawNotices(topicOf(id)),
      )
    }
    if (milestone === 'destroyed') {
      statements.push(
        dropCounters(id),
        dropMachines(id),
        ...(keptUntil === undefined ? [] : [dropKeptTokens(id)]),
      )
    }
    if (milestone === 'withdrawn') {
      statements.push(...retractWebhooks(id, now), eraseActivity(id), ...erasePeriods(id), ...eraseUsage(id))
    }
  }
  return statements
}

function billingStatements({ plans }: Runtime, moves: MoveWithEffects[], now: number): Statement[] {
  const metered = moves.filter(({ isOnlyMetered }) => isOnlyMetered).map(({ after }) => after.organizationId)
  const statements = metered.length > 0 ? [markStale([...new Set(metered)], now)] : []
  const periods: NewPeriod[] = []
  for (const { before, after, actor, milestone, billingEndsAt, billingStartsAt } of moves) {
    const isOperatorsMove = before?.planRequested === PLAN_REQUESTERS.operator
    const changesBill = (billingEndsAt ?? billingStartsAt) !== undefined
    if (changesBill && (isOperatorsMove || actor === OPERATOR.actor))
      statements.push(markStaleOf(after.id, now))
    if (billingEndsAt !== undefined) statements.push(...endPeriod(after.id, billingEndsAt))
    if (billingStartsAt === undefined) continue

    const period = periodOf(after, billingStartsAt)
    periods.push(period)
    if (viewOf(before).billedAs) statements.push(...endPeriodUnlike(period))
    // A trial is for a plan that the customer chose, and not for one that came with an import or the operator's move.
    const { trialDays } = findPlan(plans, period.plan) ?? {}
    if (trialDays && milestone !== 'begun' && !isOperatorsMove) statements.push(startTrial(period, trialDays))
  }
  return periods.length > 0
    ? [...statements, ...recordPrices(plans, now), ...startPeriods(periods)]
    : statements
}

function periodOf(record: ResourceRecord, startedAt: number): NewPeriod {
  const { id, organizationId, name, primaryRegion, runningPlan = '', runningGeneration = 0 } = record
  const wanted = (JSON.parse(record.readRegions) as string[]).filter((region) => region !== primaryRegion)
  return {
    resourceId: id,
    generation: runningGeneration,
    organizationId,
    resourceName: name,
    plan: runningPlan,
    // While a change is pending or has failed, the regions that are wanted may not be those that run.
    readRegions: runningGeneration === record.generation ? wanted.length : undefined,
    startedAt,
  }
}

function webhookStatements({ settings }: Runtime, moves: MoveWithEffects[], now: number): Statement[] {
  const actions: Record<NonNullable<Effects['webhook']>, WebhookAction> = {
    announcement: 'resource.created',
    firstReady: settings.FLY_READY_ACTION,
    update: 'resource.updated',
    deletion: 'resource.deleted',
  }
  return [...Map.groupBy(moves, ({ webhook }) => webhook)].flatMap(([webhook, ofKind]) => {
    const ids = ofKind.map(({ after }) => after.id)
    return webhook ? queueWebhooks(ids, actions[webhook], now) : []
  })
}
