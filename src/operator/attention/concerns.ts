// Everything that can need the operator. The console's Attention page, the status and the alerts all read this list,
// in this order. docs/guides/alerts.md has a runbook for each.

import * as z from 'zod/mini'
import type { Statement } from '../../db/statement.ts'
import { id, optional } from '../../lib/fields.ts'
import { MINUTE } from '../../lib/time.ts'
import type { Alert } from '../../model/notice.ts'
import { deadlineOf } from '../../resources/reconciler/reconcile.ts'
import type { Runtime } from '../../runtime.ts'
import type { Case, ListedCase } from './case-sql.ts'
import {
  findFailedNotices,
  findFailedRequests,
  findFailedResources,
  findFailedWebhooks,
  findFailingSteps,
  findFindings,
  findHeldDeletions,
  findHeldReadings,
  findIncident,
  findOrphaned,
  findOverdue,
  findPausedJobs,
  findPendingWebhooks,
  findStuck,
  findUnbilled,
  findUnreadableUsage,
  listCases,
  listGroup,
} from './case-sql.ts'

export type ConcernKind = Alert['kind']

export interface Concern {
  title: string
  /** Completes "Resolved: …". */
  name: string
  find(now: number, runtime: Runtime): Statement<Case>
  /** `count` comes with its noun, as in "3 resources". */
  headline(count: string): string
  noun?: string
  advice: string
}

export const CONCERNS: Record<ConcernKind, Concern> = {
  'held-deletions': {
    title: 'Held deletions',
    name: 'held deletions',
    find: findHeldDeletions,
    headline: (count) => `deletions are held for ${count}`,
    advice:
      'The backend reports these as gone. If it is mistaken, mend it, and they are released by themselves. Confirming deletes them here and at Fly.io.',
  },
  'held-usage': {
    title: 'Held usage',
    name: 'held usage',
    find: findHeldReadings,
    noun: 'reading',
    headline: (count) => `unusually large usage is held (${count})`,
    advice:
      'Accept or reject it. Otherwise it is billed after a few days, unless it is too large to compute. A lower reading replaces it.',
  },
  'unreadable-usage': {
    title: 'Unreadable usage',
    name: 'unreadable usage',
    find: findUnreadableUsage,
    headline: (count) => `usage is invalid or cannot be read for ${count}`,
    advice: 'That usage is not being billed. It is billed late once the backend reports it properly.',
  },
  failing: {
    title: 'Backend errors',
    name: 'the backend failing',
    find: findFailingSteps,
    headline: (count) => `the backend is failing for ${count}`,
    advice: 'The backend keeps throwing. Steps are retried, and customers do not see the messages.',
  },
  'failed-requests': {
    title: 'Failed requests',
    name: 'failed requests',
    find: findFailedRequests,
    headline: (count) => `the backend has failed a request about ${count}`,
    advice: 'An order, change or deletion was refused with a 5xx, and is not retried.',
  },
  'failed-resources': {
    title: 'Failed',
    name: 'failed resources',
    find: findFailedResources,
    headline: (count) => `the status is error for ${count}`,
    advice: 'Their customers see these errors. Mend the cause, and retry them.',
  },
  'clean-up': {
    title: 'Stuck',
    name: 'slow clean-up',
    find: (now, { backend }) => findStuck(now, now - deadlineOf(backend) - 5 * MINUTE),
    headline: (count) => `destroy has not finished after an hour for ${count}`,
    advice:
      "They were deleted over an hour ago and may still be costing you, or are pending past the deadline. A resource's page shows its last error.",
  },
  overdue: {
    title: 'Overdue',
    name: 'overdue work',
    find: findOverdue,
    noun: 'task',
    headline: (count) => `work is over five minutes overdue (${count})`,
    advice: 'A queue or the cron trigger is not running, or cannot keep up.',
  },
  'paused-jobs': {
    title: 'Paused jobs',
    name: 'paused jobs',
    find: findPausedJobs,
    noun: 'job',
    headline: (count) => `${count} paused after ten failures in a row`,
    advice:
      'Ten resources in a row have failed, so the rest were left alone. Mend the cause and resume the job, or cancel it.',
  },
  orphaned: {
    title: 'Orphaned',
    name: 'orphaned resources',
    find: findOrphaned,
    headline: (count) => `Fly.io does not know ${count}`,
    advice:
      'Fly.io does not know these, or has refused them after an import or a restore. Their data stays, and they are not charged. Check with Fly.io before you delete one.',
  },
  unbilled: {
    title: 'Usage that may be unbilled',
    name: 'unbilled usage',
    find: findUnbilled,
    headline: (count) => `the last usage could not be read for ${count}`,
    advice: 'They were destroyed with their last usage unread. Their pages show which time may be unbilled.',
  },
  'billing-restored': {
    title: 'Billing restored',
    name: 'restored billing',
    find: (now) => findFindings('billing-restored', now),
    headline: (count) => `billing has been restored for ${count}`,
    advice:
      'An earlier release had stopped charging for these by mistake. They are charged again, and the days that had closed stay free.',
  },
  'unexplained-charges': {
    title: 'Unexplained charges',
    name: 'unexplained charges',
    find: (now) => findFindings('unexplained-charges', now),
    noun: 'organization',
    headline: (count) => `closed days no longer add up for ${count}`,
    advice:
      'Their bills stay as they were stored, and the difference is not charged. Find out what changed their past.',
  },
  'failed-webhooks': {
    title: 'Failed webhooks',
    name: 'failed webhooks',
    find: findFailedWebhooks,
    noun: 'webhook',
    headline: (count) => `${count} failed for good`,
    advice:
      "Fly.io has missed these changes. Mend the cause, and resend them. A resend carries the resource's present state.",
  },
  'pending-webhooks': {
    title: 'Webhooks not being accepted',
    name: 'webhooks not being accepted',
    find: findPendingWebhooks,
    noun: 'webhook',
    headline: (count) => `Fly.io has not accepted ${count} in 15 minutes`,
    advice:
      'Fly.io is down, or FLY_WEBHOOK_SECRET or FLY_PROVIDER_NAME is wrong. They are retried for three days.',
  },
  'failed-notices': {
    title: 'Failed notices',
    name: 'failed notices',
    find: findFailedNotices,
    noun: 'notice',
    headline: (count) => `${count} could not be sent`,
    advice: 'Their recipients have not had them. Mend the cause, and resend them.',
  },
  'refused-requests': {
    title: 'Refused requests',
    name: 'refused requests',
    find: (now) => findIncident('refused-requests', now),
    headline: () => "many requests to Fly.io's routes are being refused",
    advice: "If they are Fly.io's, FLY_SHARED_SECRET or PUBLIC_URL does not match what Fly.io has.",
  },
  'internal-errors': {
    title: 'Internal errors',
    name: 'internal errors',
    find: (now) => findIncident('internal-errors', now),
    headline: () => 'the provider has had internal errors',
    advice: 'Search the log for lines with the level error.',
  },
}

export const CONCERN_KINDS = Object.keys(CONCERNS) as ConcernKind[]

/** The first cases of every concern, for one batch. */
export const listAllCases = (
  runtime: Runtime,
  limit: number,
  { onlyUrgent = false, kinds = CONCERN_KINDS } = {},
): Statement<ListedCase>[] =>
  kinds.map((kind) => listCases(kind, CONCERNS[kind].find(Date.now(), runtime), limit, onlyUrgent))

/** Only the concerns that have any. */
export const casesByKind = (cases: ListedCase[]): Map<ConcernKind, ListedCase[]> =>
  Map.groupBy(cases, ({ kind }) => kind)

export const resourceIdsOf = (cases: ListedCase[] = []): string[] => [
  ...new Set(cases.flatMap(({ resourceId }) => resourceId ?? [])),
]

/** `like` is a resource that has the error. */
export const errorGroupQuery = z.lazy(() =>
  z.object({
    kind: optional(z.enum(['failing', 'failed-requests'])),
    like: id,
    after: optional(id),
  }),
)

export function listErrorGroup(
  runtime: Runtime,
  { kind = 'failing', like, after = '' }: z.output<typeof errorGroupQuery>,
  limit: number,
): Promise<{ id: string; detail?: string }[]> {
  return runtime.db.all(listGroup(CONCERNS[kind].find(Date.now(), runtime), like, after, limit))
}
