// Reads a bill's facts from D1: all but usage at once, and usage a page at a time.

import type { Entry, RowsOf } from '../../db/database.ts'
import { startOfMonth } from '../../lib/time.ts'
import type { Runtime } from '../../runtime.ts'
import { findCredits, findDraws } from '../credits/credit-sql.ts'
import { findPrices } from '../plans/price-sql.ts'
import { pricesOf } from '../plans/prices.ts'
import type { BillFacts } from '../rating/bill-calculator.ts'
import { firstUnsettledDraw } from '../rating/credit-balance.ts'
import type { UsageBatch } from '../rating/facts.ts'
import type { Account } from '../revenue/revenue-sql.ts'
import { findAccount } from '../revenue/revenue-sql.ts'
import type { Owner, TimeSpan } from './fact-sql.ts'
import { findLateMonth, findPeriods, findUsage } from './fact-sql.ts'
import { FIRST_PAGE, usageBatchesOf } from './usage-batches.ts'

export interface OpenLedger<Riders extends Entry[]> {
  facts: BillFacts
  account?: Account
  /** From the first day that the bill depends on. */
  batches: AsyncIterable<UsageBatch>
  /** The rows of the `riders`. */
  ridden: RowsOf<Riders>
}

/** What a bill has to read. It grows beyond the bill's own owner and months as the facts show the need. */
interface Reach {
  owner: Owner
  /** Charges must be right from here on: earlier than the bill if they drew on a credit and are not settled. */
  chargesFrom: number
  /** Earlier still if use from before then is billed late, against what its own month had left. */
  factsFrom: number
}

/** Mostly one round trip, which `riders` join. */
export async function openLedger<Riders extends Entry[]>(
  runtime: Runtime,
  { organizationId, resourceId }: Owner,
  { start, end }: TimeSpan,
  ...riders: Riders
): Promise<OpenLedger<Riders>> {
  let reach: Reach = { owner: { organizationId, resourceId }, chargesFrom: start, factsFrom: start }
  let firstRidden: RowsOf<Riders> | undefined
  for (;;) {
    const { owner, chargesFrom, factsFrom } = reach
    const span = { start: factsFrom, end }
    const [priceRows, periods, usage, [late], [account], credits, draws, ...ridden] = await runtime.db.batch(
      findPrices(),
      findPeriods(owner, span),
      findUsage(owner, span, FIRST_PAGE),
      findLateMonth(owner, { start: chargesFrom, end }),
      findAccount(organizationId),
      resourceId ? undefined : findCredits(organizationId),
      resourceId ? undefined : findDraws(organizationId),
      ...(firstRidden ? [] : riders),
    )
    firstRidden ??= ridden as RowsOf<Riders>
    const prices = pricesOf(runtime, priceRows)
    // An account that rests has had no charges since it was last settled.
    const credit = {
      credits,
      draws,
      settledUntil: account?.dueAt === undefined ? Infinity : account.settledUntil,
    }

    const plans = new Set([...periods, ...usage].map(({ plan }) => plan))
    const sharesPlan = prices.some(({ plan, terms }) => terms.scope === 'organization' && plans.has(plan))
    const drawsFrom = startOfMonth(Math.min(firstUnsettledDraw(credit), chargesFrom))
    const needed = {
      owner: sharesPlan && owner.resourceId ? { organizationId } : owner,
      chargesFrom: drawsFrom,
      factsFrom: Math.min(drawsFrom, factsFrom, late?.month ? Date.parse(late.month) : Infinity),
    }
    if (needed.owner === owner && needed.chargesFrom === chargesFrom && needed.factsFrom === factsFrom) {
      const batches = usageBatchesOf(runtime, owner, span, periods, usage)
      return { facts: { prices, periods, credit, resourceId }, account, batches, ridden: firstRidden }
    }
    reach = needed
  }
}
