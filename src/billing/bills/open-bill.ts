import type { Entry } from '../../db/database.ts'
import type { BillTotals, Charge } from '../../model/bill.ts'
import type { Runtime } from '../../runtime.ts'
import type { BillRange, BillScope } from '../rating/bill-calculator.ts'
import { BillCalculator, rangeOf } from '../rating/bill-calculator.ts'
import type { Credit } from '../rating/credit-balance.ts'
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
  const { facts, batches, account, ridden } = await openLedger(runtime, scope, range, ...riders)
  const calculator = new BillCalculator(facts, range)
  async function* lines(): AsyncGenerator<Charge[]> {
    for await (const batch of batches) {
      const charges = calculator.next(batch)
      if (charges.length > 0) yield charges
    }
  }
  const credits = facts.credit?.credits ?? []
  return { range, lines: lines(), totals: () => calculator.totals(), credits, account, ridden }
}
