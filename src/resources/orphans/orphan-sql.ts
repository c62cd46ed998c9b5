// Whether Fly knows of a resource. It does not if our reply to its POST was lost on the way.

import { endPeriod } from '../../billing/plans/period-sql.ts'
import { guard } from '../../db/guards.ts'
import { findLiveResource } from '../../db/resource-lookup-sql.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import { hasAcceptedSince } from '../../outbox/webhooks/webhook-sql.ts'
import { wake } from '../resource-sql.ts'

const WAS_UNBILLED = sql`(disowned_at IS NOT NULL OR origin IS 'announced')`

/** Fly has shown that it knows the resource. If it was not billed for lack of that, its next reconcile bills it. */
export const acknowledge = (id: string, now: number): Statement =>
  repeatable(sql`
    UPDATE resources SET
      acknowledged_at = ${now}, disowned_at = NULL, generation = generation + ${WAS_UNBILLED},
      woken = max(woken, ${WAS_UNBILLED}), due_at = iif(${WAS_UNBILLED}, ${now}, due_at)
    WHERE id = ${id} AND acknowledged_at IS NULL AND deleted_at IS NULL`)

/** Rolls the batch back unless Fly has never shown that it knows the resource, but has accepted another's webhook. */
export const markOrphaned = (id: string, refusedSince: number, now: number): Statement[] => [
  guard(
    'resourceUnchanged',
    sql`EXISTS (${findLiveResource(id)} AND acknowledged_at IS NULL AND disowned_at IS NULL)`,
  ),
  guard('flyAcceptsWebhooks', hasAcceptedSince(refusedSince, now)),
  // The new generation keeps a reconcile that is under way from starting a billing period.
  sql`UPDATE resources SET disowned_at = ${now}, generation = generation + 1, ${wake(now)} WHERE id = ${id}`,
  ...endPeriod(id, now),
]

/** Fly has refused a resource that we announced. It has never been billed, and now counts as orphaned. */
export const markRefused = (id: string, now: number): Statement[] => [
  sql`UPDATE resources SET disowned_at = ${now} WHERE id = ${id} AND acknowledged_at IS NULL AND deleted_at IS NULL`,
  recordActivity(id, { at: now, summary: 'Fly.io did not accept this extension, so it is not charged' }),
]
