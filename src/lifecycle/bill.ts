import type { Bill, BillScope } from '../billing/bill.ts'
import { billOf, costOfLeaving, rangeOf } from '../billing/bill.ts'
import type { Ledger, Price } from '../billing/ledger.ts'
import { termsOf } from '../billing/terms.ts'
import { SECOND } from '../lib/time.ts'
import { findPlan } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { Runtime } from '../runtime.ts'
import type { Owner, TimeSpan } from '../store/ledger.ts'
import { findPeriods, findPrices, findUsage } from '../store/ledger.ts'
import { wakeResource } from '../store/resources.ts'
import type { Statement } from '../store/statement.ts'
import { lookNow } from './reconcile.ts'

type PriceRow = ReturnType<typeof findPrices>['row']

/** A plan that has never run has no stored price yet, and has the terms that it is declared with. */
export function pricesOf({ backend }: Runtime, rows: PriceRow[]): Price[] {
  const stored = rows.map((row): Price => ({ ...row, terms: JSON.parse(row.terms) }))
  const unstored = Object.entries(backend.plans).filter(([id]) => !rows.some(({ plan }) => plan === id))
  const declared = Object.entries(termsOf(Object.fromEntries(unstored)))
  return [...stored, ...declared.map(([plan, terms]) => ({ plan, effectiveAt: 0, terms }))]
}

async function readLedger(
  runtime: Runtime,
  owner: Owner,
  span: TimeSpan,
  ...riders: (Statement<unknown> | undefined)[]
): Promise<[Ledger, ...unknown[][]]> {
  const [prices, periods, usage, ...ridden] = await runtime.db.batch(
    findPrices(),
    findPeriods(owner, span),
    findUsage(owner, span),
    ...riders,
  )
  return [{ prices: pricesOf(runtime, prices), periods, usage }, ...ridden]
}

/** The month so far, unless the scope has dates. `riders` join the same round trip; their rows come back. */
export async function readBill(
  runtime: Runtime,
  scope: BillScope,
  ...riders: (Statement<unknown> | undefined)[]
): Promise<[Bill, ...unknown[][]]> {
  const { organizationId, resourceId } = scope
  const range = rangeOf(scope, Date.now())
  const [ledger, ...ridden] = await readLedger(
    runtime,
    resourceId ? { resourceId } : { organizationId },
    range,
    ...riders,
  )
  return [billOf(ledger, range, resourceId), ...ridden]
}

/** How long a page waits for the usage since the last collection, which may be most of the cost. */
const COLLECTION_WAIT = 3 * SECOND

/** What leaving its running plan now would add to the bill: for another plan, or with none, by deletion. */
export async function readCostOfLeaving(
  runtime: Runtime,
  { id, runningPlan = '', status }: ResourceRecord,
): Promise<(nextPlan?: string) => number> {
  const { plans, usage } = runtime.backend
  if (!usage || !findPlan(plans, runningPlan)?.prorateIncluded) return () => 0
  if (status === 'ready') {
    await runtime.db.batch(wakeResource(id, Date.now()))
    await lookNow(runtime, id, COLLECTION_WAIT)
  }
  const now = Date.now()
  const [ledger] = await readLedger(runtime, { resourceId: id }, rangeOf({}, now))
  return (nextPlan) => costOfLeaving(ledger, id, nextPlan, now)
}
