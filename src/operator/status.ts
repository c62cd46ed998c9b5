import { listHeldUsage } from '../billing/usage/hold-sql.ts'
import { measureOverdue } from '../db/due-work-sql.ts'
import { firstRow } from '../db/results.ts'
import { DAY, SECOND } from '../lib/time.ts'
import { listHeld } from '../resources/holds/hold-sql.ts'
import type { Runtime } from '../runtime.ts'
import { groupFailures, listOrphaned, listUnbilled, listUnreadableUsage } from './attention-sql.ts'
import { countResources, countSuspended, countWebhooks, findOldestCleanUp } from './status-sql.ts'

const MOST_IDS = 100
const MOST_GROUPS = 20

/** A list is left out when it is empty, so that a monitor need only look for the field. */
const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined)

const idsOf = (records: { id: string }[]): string[] | undefined =>
  unlessEmpty([...new Set(records.map(({ id }) => id))])

/** The reply of `GET /admin/status`. */
export async function readStatus({ db }: Runtime): Promise<object> {
  const now = Date.now()
  const {
    stored,
    suspended,
    webhooks,
    cleanUp,
    unbilled,
    orphaned,
    held,
    heldUsage,
    unreadable,
    failures,
    overdue,
  } = await db.batch({
    stored: countResources(),
    suspended: countSuspended(),
    webhooks: firstRow(countWebhooks()),
    cleanUp: firstRow(findOldestCleanUp()),
    unbilled: listUnbilled(now - 30 * DAY, MOST_IDS),
    orphaned: listOrphaned(MOST_IDS),
    held: listHeld(MOST_IDS),
    heldUsage: listHeldUsage(MOST_IDS),
    unreadable: listUnreadableUsage(now, MOST_IDS),
    failures: groupFailures(now, MOST_GROUPS, MOST_IDS),
    overdue: [measureOverdue('resource', now), measureOverdue('webhook', now)],
  })

  const resources: Record<string, number> = Object.fromEntries(
    stored.map(({ status, count }) => [status, count]),
  )
  for (const { status, count } of suspended) {
    resources[status] = (resources[status] ?? 0) - count
    resources.suspended = (resources.suspended ?? 0) + count
  }
  const ageOf = (since = now): number => Math.floor((now - since) / SECOND)
  const [lateResources, lateWebhooks] = overdue.map((late) => ({
    count: late?.count,
    oldest_seconds: ageOf(late?.since),
  }))
  return {
    resources,
    webhooks,
    overdue: { resources: lateResources, webhooks: lateWebhooks },
    oldest_clean_up_seconds: ageOf(cleanUp?.since),
    unbilled: idsOf(unbilled),
    disowned: idsOf(orphaned),
    held_deletions: idsOf(held),
    held_usage: idsOf(heldUsage.map(({ resourceId }) => ({ id: resourceId }))),
    unreadable_usage: idsOf(unreadable),
    failing: unlessEmpty(failures.map(({ error, count, ids }) => ({ error, count, ids: JSON.parse(ids) }))),
  }
}
