import type { Entry } from '../../db/database.ts'
import { SECOND } from '../../lib/time.ts'
import { findPlan, offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { lookNow } from '../../resources/reconciler/reconcile.ts'
import { wakeResource } from '../../resources/resource-sql.ts'
import type { Runtime } from '../../runtime.ts'
import type { BillRange, BillScope, BillTotals } from '../rating/bill-calculator.ts'
import { afterLeaving, BillMaker, rangeOf } from '../rating/bill-calculator.ts'
import type { Credit } from '../rating/credit-balance.ts'
import type { Charge } from '../rating/facts.ts'
import type { OpenLedger } from './read-facts.ts'
import { openLedger } from './read-facts.ts'

export interface OpenBill<Riders extends Entry[] = Entry[]>
  extends Pick<OpenLedger<Riders>, 'account' | 'ridden'> {
  range: BillRange
  /** All that the organization has been given. A resource's bill has none. */
  credits: Credit[]
  /** By day and resource, a few at a time. They are worked out as they are asked for, and can be gone through once. */
  lines: AsyncIterable<Charge[]>
  /** Once `lines` has ended. */
  totals(): BillTotals
}

/** The month so far, unless the scope has dates. `riders` join its first round trip. */
export async function openBill<Riders extends Entry[]>(
  runtime: Runtime,
  scope: BillScope,
  ...riders: Riders
): Promise<OpenBill<Riders>> {
  const range = rangeOf(scope, Date.now())
  const { facts, portions, account, ridden } = await openLedger(runtime, scope, range, ...riders)
  const maker = new BillMaker(facts, range)
  async function* lines(): AsyncGenerator<Charge[]> {
    for await (const portion of portions) {
      const charges = maker.next(portion)
      if (charges.length > 0) yield charges
    }
  }
  const credits = facts.credit?.credits ?? []
  return { range, lines: lines(), totals: () => maker.totals(), credits, account, ridden }
}

/** How long a page waits for the usage since the last collection, which may be most of the cost. */
const COLLECTION_WAIT = 3 * SECOND

/** What leaving its running plan now would add to the bill, by the next plan. For a deletion, that is undefined. */
export async function readCostsOfLeaving(
  runtime: Runtime,
  { id, organizationId, runningPlan = '', status }: ResourceRecord,
): Promise<Map<string | undefined, number>> {
  const { plans, usage } = runtime.backend
  if (!usage || !findPlan(plans, runningPlan)?.prorateIncluded) return new Map()
  if (status === 'ready') {
    await runtime.db.batch(wakeResource(id, Date.now()))
    await lookNow(runtime, id, COLLECTION_WAIT)
  }

  const now = Date.now()
  const range = rangeOf({}, now)
  const { facts, portions } = await openLedger(runtime, { organizationId, resourceId: id }, range)
  const staying = new BillMaker(facts, range)
  const leaving = [undefined, ...offeredPlans(plans)].map((plan) => ({
    plan,
    maker: new BillMaker(afterLeaving(facts, plan, now), range),
  }))
  for await (const portion of portions) {
    for (const { maker } of [{ maker: staying }, ...leaving]) maker.next(portion)
  }
  const { totalCents } = staying.totals()
  return new Map(leaving.map(({ plan, maker }) => [plan, maker.totals().totalCents - totalCents]))
}
