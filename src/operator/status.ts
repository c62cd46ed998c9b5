import { measureOverdue } from '../db/due-work-sql.ts'
import { firstRow } from '../db/results.ts'
import { SECOND } from '../lib/time.ts'
import type { Runtime } from '../runtime.ts'
import { findFailedRequests, findFailingSteps, groupCases } from './attention/case-sql.ts'
import type { ConcernKind } from './attention/concerns.ts'
import { casesByKind, listAllCases, resourceIdsOf } from './attention/concerns.ts'
import { listBelievedDeletions, listWaitingDeletions } from './attention/deletion-sql.ts'
import { countResources, countSuspended, countWebhooks, findOldestCleanUp } from './status-sql.ts'

const MOST_IDS = 100
const MOST_GROUPS = 20

/** A list is left out when it is empty, so that a monitor need only look for the field. */
const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined)

/** The reply of `GET /admin/status`. */
export async function readStatus(runtime: Runtime): Promise<object> {
  const now = Date.now()
  const {
    stored,
    suspended,
    webhooks,
    cleanUp,
    lateResources,
    lateWebhooks,
    cases,
    errors,
    waiting,
    believed,
  } = await runtime.db.batch({
    stored: countResources(),
    suspended: countSuspended(),
    webhooks: firstRow(countWebhooks()),
    cleanUp: firstRow(findOldestCleanUp()),
    lateResources: firstRow(measureOverdue('resource', now)),
    lateWebhooks: firstRow(measureOverdue('webhook', now)),
    cases: listAllCases(runtime, MOST_IDS),
    waiting: listWaitingDeletions(MOST_IDS),
    believed: listBelievedDeletions(now, MOST_IDS),
    errors: [
      groupCases(findFailingSteps(now), MOST_GROUPS, MOST_IDS),
      groupCases(findFailedRequests(now), MOST_GROUPS, MOST_IDS),
    ],
  })

  const resources: Record<string, number> = Object.fromEntries(
    stored
      .filter(({ status, count }) => status !== 'kept' || count > 0)
      .map(({ status, count }) => [status, count]),
  )
  for (const { status, count } of suspended) {
    resources[status] = (resources[status] ?? 0) - count
    resources.suspended = (resources.suspended ?? 0) + count
  }
  const ageOf = (since = now): number => Math.floor((now - since) / SECOND)
  const byKind = casesByKind(cases)
  const idsOf = (kind: ConcernKind): string[] | undefined => unlessEmpty(resourceIdsOf(byKind.get(kind)))
  const attention = [...byKind].map(([kind, ofKind]) => ({ kind, count: ofKind[0]?.count, ids: idsOf(kind) }))
  return {
    resources,
    webhooks,
    overdue: {
      resources: { count: lateResources?.count, oldest_seconds: ageOf(lateResources?.since) },
      webhooks: { count: lateWebhooks?.count, oldest_seconds: ageOf(lateWebhooks?.since) },
    },
    oldest_clean_up_seconds: ageOf(cleanUp?.since),
    attention: unlessEmpty(attention),
    unbilled: idsOf('unbilled'),
    disowned: idsOf('orphaned'),
    held_deletions: idsOf('held-deletions'),
    waiting_deletions: unlessEmpty(waiting.map(({ id }) => id)),
    deleted_by_backend: unlessEmpty(believed.map(({ id }) => id)),
    held_usage: idsOf('held-usage'),
    unreadable_usage: idsOf('unreadable-usage'),
    failing: unlessEmpty(errors.map(({ error, count, ids }) => ({ error, count, ids: JSON.parse(ids) }))),
  }
}
