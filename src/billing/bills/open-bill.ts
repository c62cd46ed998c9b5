// A bill is never stored. It is worked out from the stored facts each time that it is asked for.

import type { Queries } from '../../db/results.ts'
import { dayOf, startOfMonth } from '../../lib/time.ts'
import type { BillTotals, Charge } from '../../model/bill.ts'
import type { Runtime } from '../../runtime.ts'
import type { BillRange, BillScope } from '../rating/bill-calculator.ts'
import { BillCalculator, rangeOf } from '../rating/bill-calculator.ts'
import type { Trial, UsageBatch } from '../rating/facts.ts'
import { Forecast } from '../rating/forecast.ts'
import type { StoredFacts } from './read-facts.ts'
import { readBillFacts } from './read-facts.ts'

export interface OpenBill<Extra extends Queries = Record<never, never>>
  extends Pick<StoredFacts<Extra>, 'account' | 'extraRows'> {
  range: BillRange
  trials: Trial[]
  /** Has the credits, the spending and the amendments as they stand once `lines` has ended. */
  calculator: Pick<BillCalculator, 'credit' | 'limiter' | 'ratedAmendments'>
  /** The charges by day and resource, a few at a time. They are worked out on demand, and can be read only once. */
  lines: AsyncIterable<Charge[]>
  /** Call this once `lines` has ended. */
  totals(): BillTotals
}

/** Opens the bill of the month so far, unless the scope has dates. `extra` statements join its first round trip. */
export async function openBill<Extra extends Queries = Record<never, never>>(
  runtime: Runtime,
  scope: BillScope & { forecast?: boolean },
  extra?: Extra,
): Promise<OpenBill<Extra>> {
  const range = rangeOf(scope, Date.now())
  const { facts, batches, account, extraRows } = await readBillFacts(runtime, scope, range, extra)
  const calculator = new BillCalculator(facts, range)
  const isMonthSoFar = range.from === dayOf(startOfMonth(range.asOf)) && range.end === range.asOf
  const forecast = scope.forecast && isMonthSoFar ? new Forecast(facts, range.asOf) : undefined

  return {
    range,
    lines: linesOf(calculator, batches, forecast),
    totals: () => ({ ...calculator.totals(), forecastCents: forecast?.totalCents }),
    trials: facts.trials ?? [],
    calculator,
    account,
    extraRows,
  }
}

/** Goes through a bill whose lines are not wanted, and returns its totals. */
export async function skipLines(bill: OpenBill): Promise<BillTotals> {
  for await (const _charges of bill.lines);
  return bill.totals()
}

async function* linesOf(
  calculator: BillCalculator,
  batches: AsyncIterable<UsageBatch>,
  forecast: Forecast | undefined,
): AsyncGenerator<Charge[]> {
  for await (const batch of batches) {
    const charges = calculator.next(batch)
    forecast?.add(batch)
    if (charges.length > 0) yield charges
  }
  forecast?.finish()
}
