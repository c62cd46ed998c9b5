import type { Bill, BillScope } from '../billing/bill.ts'
import { billOf, rangeOf } from '../billing/bill.ts'
import type { Runtime } from '../runtime.ts'
import { findPeriods, findPrices, findUsage } from '../store/billing.ts'
import type { Statement } from '../store/database.ts'

/** The month so far, unless the scope has dates. `riders` join the same round trip; their rows come back. */
export async function readBill(
  { db }: Runtime,
  scope: BillScope,
  ...riders: (Statement<unknown> | undefined)[]
): Promise<[Bill, ...unknown[][]]> {
  const range = rangeOf(scope, Date.now())
  const span = { ...scope, ...range }
  const [prices, periods, usage, ...ridden] = await db.batch(
    findPrices(span),
    findPeriods(span),
    findUsage(span),
    ...riders,
  )
  const ledger = {
    prices: prices.map((price) => ({ ...price, terms: JSON.parse(price.terms) })),
    periods,
    usage,
  }
  return [billOf(ledger, range), ...ridden]
}
