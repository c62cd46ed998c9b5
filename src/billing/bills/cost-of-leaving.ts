import { sumOf } from '../../lib/collections.ts'
import { offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { openBooks } from '../ledger/close.ts'
import type { Scenario } from '../ledger/rate-span.ts'
import { afterLeaving } from '../rating/forecast.ts'
import { rateOpenDays } from './open-days.ts'

/** What leaving its running plan now would add to the bill, by the next plan. For a deletion, that is undefined. */
export async function readCostsOfLeaving(
  runtime: Runtime,
  { id, organizationId }: ResourceRecord,
): Promise<Map<string | undefined, number>> {
  const now = Date.now()
  const { books } = await openBooks(runtime, { organizationId, resourceId: id }, now, {})
  const centsAfter = async (change?: Scenario['change']): Promise<number> => {
    const { lines } = await rateOpenDays(runtime, books, now, { resourceId: id, change })
    return sumOf(lines, ({ resourceId, cents }) => (resourceId === id ? cents : 0))
  }
  const staying = await centsAfter()
  const costs = new Map<string | undefined, number>()
  for (const plan of [undefined, ...offeredPlans(runtime.plans, organizationId)]) {
    costs.set(plan, (await centsAfter((facts) => afterLeaving(facts, id, plan, now))) - staying)
  }
  return costs
}
