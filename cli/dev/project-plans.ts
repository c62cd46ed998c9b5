import type { ListedPlan } from '../../src/billing/plans/prices.ts'
import { callAdmin } from '../commands/admin/client.ts'
import { withSpinner } from '../output.ts'
import { startThrowawayStack } from './stack.ts'

/** Plans are code, so the only way to read them is to start the project for a moment. */
export async function readProjectPlans(config: string): Promise<Record<string, ListedPlan>> {
  const stack = await withSpinner('Reading the plans', startThrowawayStack({ config }))
  return callAdmin<Record<string, ListedPlan>>(stack.context, 'GET', '/plans').finally(stack.stop)
}
