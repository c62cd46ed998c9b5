import type { Statement } from '../../db/statement.ts'
import { recordOrganizationActivity } from '../../db/timeline-sql.ts'
import { OPERATOR } from '../../model/order.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { markStale } from './revenue-sql.ts'

/** Stores the operator's change to an organization's bill, with its entry on the timeline, and has it settled. */
export async function changeAccount(
  runtime: Runtime,
  organizationId: string,
  summary: string,
  statements: Statement[],
): Promise<void> {
  const now = Date.now()
  await runtime.db.batch(
    ...statements,
    recordOrganizationActivity(organizationId, { at: now, ...OPERATOR, summary }),
    markStale([organizationId], now),
  )
  enqueue(runtime, 'account', organizationId)
}
