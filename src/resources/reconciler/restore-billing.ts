// Release 0.3.0 and earlier could leave a resource that should be billed without a running period.

import { recordFinding } from '../../db/finding-sql.ts'
import { firstOpenDay } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { refreshResources } from '../changes/refresh.ts'
import { transition } from '../lifecycle/transition.ts'
import { viewOf } from '../lifecycle/view.ts'
import { requireLease } from './reconcile-sql.ts'

/** Such a resource may be at rest after a failure, so the sweep wakes it. `suspects` have no running period. */
export async function wakeUnbilled(runtime: Runtime, suspects: ResourceRecord[]): Promise<void> {
  const ids = suspects.filter((record) => viewOf(record).billedAs).map(({ id }) => id)
  await refreshResources(runtime, ids)
}

/** For a claimed resource with no running period. If it should have one, that starts from the first open day. */
export async function restoreBilling(runtime: Runtime, record: ResourceRecord): Promise<ResourceRecord> {
  const { billedAs } = viewOf(record)
  if (!billedAs) return record
  const now = Date.now()
  const summary = `Began to charge for the ${billedAs.plan} plan again, from ${firstOpenDay(now)} at the earliest`
  const { after } = await transition(runtime, record, {
    events: [{ type: 'billingRestored', summary }],
    statements: [requireLease(record), recordFinding('billing-restored', record.id, summary, now)],
  })
  return after
}
