// Each condition that the operator is alerted of. docs/guides/alerts.md has a runbook for each.

import type { Statement } from '../../db/statement.ts'
import { DAY, HOUR, MINUTE } from '../../lib/time.ts'
import type { Alert } from '../../model/notice.ts'
import type { Sighting } from './alert-sql.ts'
import {
  sightFailedNotices,
  sightFailedRequests,
  sightFailedWebhooks,
  sightFailing,
  sightHeld,
  sightHeldUsage,
  sightIncident,
  sightOrphaned,
  sightOverdue,
  sightPendingWebhooks,
  sightSlowCleanUp,
  sightUnbilled,
  sightUnreadableUsage,
} from './alert-sql.ts'

export interface Condition {
  /** Completes "Resolved: …". */
  name: string
  find(now: number): Statement<Sighting>
  /** `count` comes with its noun, as in "3 resources". */
  headline(count: string): string
  noun?: string
  advice: string
}

/** An incident counts as over when there has been no other for this long. */
const INCIDENT_LIFETIME = 30 * MINUTE

export const CONDITIONS: Record<Alert['kind'], Condition> = {
  failing: {
    name: 'the backend failing',
    find: (now) => sightFailing(now - 2 * MINUTE, now),
    headline: (count) => `the backend is failing for ${count}`,
    advice: 'Steps are being retried. The console groups the errors by message.',
  },
  // Kept apart from `failing`, since one such error counts for an hour and would hide an outage for as long.
  'failed-requests': {
    name: 'failed requests',
    find: sightFailedRequests,
    headline: (count) => `the backend has failed a request about ${count}`,
    advice:
      'An order, change or deletion was refused with a 5xx, and is not retried. The console shows the errors.',
  },
  'held-deletions': {
    name: 'held deletions',
    find: sightHeld,
    headline: (count) => `deletions are held for ${count}`,
    advice:
      'The backend reports them gone. If it is mistaken, mend it, and they are released by themselves. Otherwise confirm them.',
  },
  'held-usage': {
    name: 'held usage',
    find: sightHeldUsage,
    noun: 'reading',
    headline: (count) => `unusually large usage is held (${count})`,
    advice:
      'Accept or reject it. Otherwise it is billed after a few days, unless it is too large to compute.',
  },
  'unreadable-usage': {
    name: 'unreadable usage',
    find: sightUnreadableUsage,
    headline: (count) => `usage is invalid or cannot be read for ${count}`,
    advice: 'That usage is not being billed. It is billed late once the backend reports it properly.',
  },
  overdue: {
    name: 'overdue work',
    find: (now) => sightOverdue(now - 5 * MINUTE, now),
    noun: 'task',
    headline: (count) => `work is over five minutes overdue (${count})`,
    advice: 'A queue is not running, or cannot keep up.',
  },
  'clean-up': {
    name: 'slow clean-up',
    find: (now) => sightSlowCleanUp(now - HOUR),
    headline: (count) => `destroy has not finished after an hour for ${count}`,
    advice: 'What is left of them may be costing you.',
  },
  unbilled: {
    name: 'unbilled usage',
    find: (now) => sightUnbilled(now - DAY),
    headline: (count) => `the last usage could not be read for ${count}`,
    advice: 'They have been destroyed. Their pages show which time may be unbilled.',
  },
  orphaned: {
    name: 'orphaned resources',
    find: sightOrphaned,
    headline: (count) => `Fly.io does not know ${count}`,
    advice: 'They are no longer charged. Ask Fly.io, and delete them if it agrees.',
  },
  'failed-webhooks': {
    name: 'failed webhooks',
    find: sightFailedWebhooks,
    noun: 'webhook',
    headline: (count) => `${count} failed for good`,
    advice: 'Fly.io has missed these changes. Mend the cause, and resend them.',
  },
  'pending-webhooks': {
    name: 'webhooks not being accepted',
    find: (now) => sightPendingWebhooks(now - 15 * MINUTE, now),
    noun: 'webhook',
    headline: (count) => `Fly.io has not accepted ${count} in 15 minutes`,
    advice:
      'Fly.io is down, or FLY_WEBHOOK_SECRET or FLY_PROVIDER_NAME is wrong. They are retried for three days.',
  },
  'failed-notices': {
    name: 'failed notices',
    find: sightFailedNotices,
    noun: 'notice',
    headline: (count) => `${count} could not be sent`,
    advice: 'Customers have not had them. Mend the cause, and resend them.',
  },
  'refused-requests': {
    name: 'refused requests',
    find: (now) => sightIncident('refused-requests', now - INCIDENT_LIFETIME),
    headline: () => "many requests to Fly.io's routes are being refused",
    advice: "If they are Fly.io's, FLY_SHARED_SECRET or PUBLIC_URL does not match what Fly.io has.",
  },
  'internal-errors': {
    name: 'internal errors',
    find: (now) => sightIncident('internal-errors', now - INCIDENT_LIFETIME),
    headline: () => 'the provider has had internal errors',
    advice: 'Search the log for lines with the level error.',
  },
}
