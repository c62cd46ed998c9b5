// Release 0.3.0 and earlier could leave a resource that should be billed without a running period.

import { recordFinding } from '../../db/finding-sql.ts'
import { firstOpenDay } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { transition } from '../lifecycle/transition.ts'
import { viewOf } from '../lifecycle/view.ts'

/** For a resource with no running period. If it should have one, that starts from the first open day. */
export async function restoreBilling(runtime: Runtime, record: ResourceRecord): Promise<ResourceRecord> {
  const { billedAs } = viewOf(record)
  if (!billedAs) return record
  const now = Date.now()
  const summary = `Began to charge for the ${billedAs.plan} plan again, from ${firstOpenDay(now)} at the earliest`
  const { after } = await transition(runtime, record, {
    events: [{ type: 'billingRestored', summary }],
    statements: [recordFinding('billing-restored', record.id, summary, now)],
  })
  return after
}
