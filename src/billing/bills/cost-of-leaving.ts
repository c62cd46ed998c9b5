import { offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { afterLeaving, BillMaker, rangeOf } from '../rating/bill-calculator.ts'
import { openLedger } from './read-facts.ts'

/** What leaving its running plan now would add to the bill, by the next plan. For a deletion, that is undefined. */
export async function readCostsOfLeaving(
  runtime: Runtime,
  { id, organizationId }: ResourceRecord,
): Promise<Map<string | undefined, number>> {
  const { plans } = runtime.backend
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
