import type { Child } from 'hono/jsx'
import { openLeaving } from '../billing/bills/cost-of-leaving.ts'
import { formatCents } from '../lib/quantity.ts'
import { SECOND } from '../lib/time.ts'
import { findPlan, offeredPlans } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import { reconcileNow } from '../resources/reconciler/reconcile.ts'
import { wakeResource } from '../resources/resource-sql.ts'
import type { Runtime } from '../runtime.ts'

// What leaving a prorated plan would add to the bill.

export const CostOfLeaving = ({ action, cents }: { action: string; cents: number }): Child =>
  cents > 0 && (
    <span class="warn block">
      {action} now adds {formatCents(cents)} to this month's bill, for use beyond the part of the month that
      your plan has run.
    </span>
  )

/** How long the page waits for the usage since the last collection, which may be most of the cost. */
const COLLECTION_WAIT = 3 * SECOND

export async function collectNow(runtime: Runtime, { id, status }: ResourceRecord): Promise<void> {
  if (status !== 'ready') return
  await runtime.db.batch(wakeResource(id, Date.now()))
  await reconcileNow(runtime, id, COLLECTION_WAIT)
}

/** By the next plan, which is undefined for a deletion. Only a plan with a prorated allowance can cost anything to leave. */
export async function costsOfLeaving(
  runtime: Runtime,
  record: ResourceRecord,
): Promise<Map<string | undefined, number>> {
  if (!findPlan(runtime.plans, record.runningPlan ?? '')?.prorateIncluded) return new Map()
  await collectNow(runtime, record)
  const leaving = await openLeaving(runtime, record)
  const costs = new Map<string | undefined, number>()
  for (const plan of [undefined, ...offeredPlans(runtime.plans, record.organizationId)])
    costs.set(plan, await leaving.costNow(plan))
  return costs
}
