import { PACKED_AFTER } from '../billing/history/pack.ts'
import { startPacking } from '../billing/history/packed-sql.ts'
import { startFilling } from '../billing/ledger/ledger-sql.ts'
import { purgeLines } from '../billing/ledger/line-sql.ts'
import { dropCancelledPrices, recordPrices } from '../billing/plans/price-sql.ts'
import { purgeChanges } from '../db/cache-sql.ts'
import { thoseWithRows } from '../db/probe.ts'
import { purgesOfExpired } from '../db/retention.ts'
import { reportIncident } from '../operator/alerts/incidents.ts'
import { raiseAlerts, sendDueAlerts } from '../operator/alerts/raise.ts'
import { wakeUnbilled } from '../resources/reconciler/restore-billing.ts'
import { listUnbilled, wakeOnUndeclaredPlans } from '../resources/resource-sql.ts'
import type { Runtime } from '../runtime.ts'
import { startBacklogs } from './backlog.ts'

const PURGE_PAGE = 2000
const MAX_PURGE_PAGES = 10
const UNBILLED_PAGE = 100

/** The cron job. Its parts are independent: one that fails is reported after the others have run. */
export async function sweep(runtime: Runtime): Promise<void> {
  // Alerts come first: work counts as overdue only if the message of an earlier sweep did not help.
  const raised = await Promise.allSettled([raiseAlerts(runtime)])
  const results = await Promise.allSettled([
    sendDueAlerts(runtime),
    startBacklogs(runtime),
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
    { unbilled: listUnbilled(UNBILLED_PAGE) },
  )
  await wakeUnbilled(runtime, unbilled)
}

async function purge({ db }: Runtime): Promise<void> {
  const due = await thoseWithRows(db, purgesOfExpired(Date.now(), PURGE_PAGE))
  for (let page = 0; page < MAX_PURGE_PAGES && due.length > 0; page++) {
    const { purged } = await db.batch({ purged: due.map(({ purge }) => purge) })
    if (purged.length < PURGE_PAGE) return
  }
}
