import { PACKED_AFTER } from '../billing/history/pack.ts'
import { startPacking } from '../billing/history/packed-sql.ts'
import { startFilling } from '../billing/ledger/ledger-sql.ts'
import { purgeLines } from '../billing/ledger/line-sql.ts'
import { dropCancelledPrices, recordPrices } from '../billing/plans/price-sql.ts'
import { purgeChanges } from '../db/cache-sql.ts'
import { takeOverdue, WORK_KINDS, type WorkKind } from '../db/due-work-sql.ts'
import { purgeExpired } from '../db/retention.ts'
import { SECOND, TIMED_OUT, within } from '../lib/time.ts'
import { reportIncident } from '../operator/alerts/incidents.ts'
import { raiseAlerts, sendDueAlerts } from '../operator/alerts/raise.ts'
import { queueFor } from '../queue.ts'
import { wakeUnbilled } from '../resources/reconciler/restore-billing.ts'
import { listUnbilled, wakeOnUndeclaredPlans } from '../resources/resource-sql.ts'
import type { Runtime } from '../runtime.ts'

/** Work less late than this probably has a message on its way. */
const GRACE = 10 * SECOND
/** The most that one sendBatch takes. */
const SEND_PAGE = 100
const PURGE_PAGE = 2000
// Together these keep a sweep within the free plan's 50 D1 calls. What is left waits for the next.
const MAX_SEND_PAGES = {
  resource: 13,
  webhook: 7,
  notice: 3,
  account: 4,
  fleet: 1,
  'held-usage': 1,
  packing: 1,
}
const MAX_PURGE_PAGES = 10
const SEND_TIMEOUT = 10 * SECOND

/** The cron job. Its parts are independent: one that fails is reported after the others have run. */
export async function sweep(runtime: Runtime): Promise<void> {
  // Alerts come first: work counts as overdue only if the message of an earlier sweep did not help.
  const raised = await Promise.allSettled([raiseAlerts(runtime)])
  const results = await Promise.allSettled([
    sendDueAlerts(runtime),
    ...WORK_KINDS.map((kind) => enqueueOverdue(runtime, kind)),
    keepHouse(runtime),
    purge(runtime),
  ])
  const failure = [...raised, ...results].find((result) => result.status === 'rejected')
  if (!failure) return
  runtime.log.error('sweep failed', { error: failure.reason })
  reportIncident(runtime, 'internal-errors', `sweep failed: ${failure.reason}`)
  throw new Error('The sweep failed.')
}

async function keepHouse(runtime: Runtime): Promise<void> {
  const { db, plans } = runtime
  const now = Date.now()
  const { unbilled } = await db.batch(
    ...recordPrices(plans, now),
    dropCancelledPrices(plans, now),
    wakeOnUndeclaredPlans(Object.keys(plans), now),
    startPacking(now, PACKED_AFTER),
    startFilling(now),
    ...purgeLines(now, PURGE_PAGE),
    purgeChanges(),
    { unbilled: listUnbilled(SEND_PAGE) },
  )
  await wakeUnbilled(runtime, unbilled)
}

async function enqueueOverdue(runtime: Runtime, kind: WorkKind): Promise<void> {
  const dueBy = Date.now() - GRACE
  for (let page = 0; page < MAX_SEND_PAGES[kind]; page++) {
    const overdue = await runtime.db.all(takeOverdue(kind, dueBy, Date.now(), SEND_PAGE))
    if (overdue.length === 0) return
    const messages = overdue.map(({ resourceId }) => ({ body: { version: 1 as const, kind, resourceId } }))
    if ((await within(SEND_TIMEOUT, queueFor(runtime, kind).sendBatch(messages))) === TIMED_OUT) {
      throw new Error(`the ${kind} queue did not answer`)
    }
    runtime.log.info('enqueued overdue work', { kind, count: overdue.length })
    if (overdue.length < SEND_PAGE) return
  }
}

async function purge({ db }: Runtime): Promise<void> {
  for (let page = 0; page < MAX_PURGE_PAGES; page++) {
    const { purged } = await db.batch({ purged: purgeExpired(Date.now(), PURGE_PAGE) })
    if (purged.length < PURGE_PAGE) return
  }
}
