import { offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { afterLeaving, BillCalculator, rangeOf } from '../rating/bill-calculator.ts'
import { readBillFacts } from './read-facts.ts'

/** What leaving its running plan now would add to the bill, by the next plan. For a deletion, that is undefined. */
export async function readCostsOfLeaving(
  runtime: Runtime,
  { id, organizationId }: ResourceRecord,
): Promise<Map<string | undefined, number>> {
  const now = Date.now()
  const range = rangeOf({}, now)
  const { facts, batches } = await readBillFacts(runtime, { organizationId, resourceId: id }, range)
  const staying = new BillCalculator(facts, range)
  const leaving = [undefined, ...offeredPlans(runtime.plans, organizationId)].map((plan) => ({
    plan,
    calculator: new BillCalculator(afterLeaving(facts, plan, now), range),
  }))
  for await (const batch of batches) {
    for (const { calculator } of [{ calculator: staying }, ...leaving]) calculator.next(batch)
  }
  const { totalCents } = staying.totals()
  return new Map(leaving.map(({ plan, calculator }) => [plan, calculator.totals().totalCents - totalCents]))
}
