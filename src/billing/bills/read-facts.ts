// Reads a bill's facts from D1: all but usage at once, and usage a page at a time.

import type { Entry, RowsOf } from '../../db/database.ts'
import { takeWhile } from '../../lib/collections.ts'
import { DAY, dayOf, startOfMonth } from '../../lib/time.ts'
import type { Runtime } from '../../runtime.ts'
import { findCredits, findDraws } from '../credits/credit-sql.ts'
import type { BillFacts } from '../rating/bill-calculator.ts'
import { firstUnsettledDraw } from '../rating/credit-balance.ts'
import type { PlanPeriod, Portion, Price, Usage } from '../rating/facts.ts'
import { termsOf } from '../rating/terms.ts'
import type { Account } from '../revenue/revenue-sql.ts'
import { findAccount } from '../revenue/revenue-sql.ts'
import type { Owner, PriceRow, TimeSpan } from './fact-sql.ts'
import { findLateMonth, findPeriods, findPrices, findUsage } from './fact-sql.ts'

/** Pages start small, for memory's sake, and grow, so that a Worker's 1,000 queries can read 4 million rows. */
const FIRST_PAGE = 2000
const PAGE_GROWTH = 5
/** What is made of so few is garbage again before the collector has had to move it. */
const PERIODS_PER_PORTION = 100

/** A plan that has never run has no stored price yet, and has the terms that it is declared with. */
export function pricesOf({ backend }: Runtime, rows: PriceRow[]): Price[] {
  const stored = rows.map((row): Price => ({ ...row, terms: JSON.parse(row.terms) }))
  const unstored = Object.entries(backend.plans).filter(([id]) => !rows.some(({ plan }) => plan === id))
  const declared = Object.entries(termsOf(Object.fromEntries(unstored)))
  return [...stored, ...declared.map(([plan, terms]) => ({ plan, effectiveAt: 0, terms }))]
}

export interface OpenLedger<Riders extends Entry[]> {
  facts: BillFacts
  account?: Account
  /** From the first day that the bill depends on. */
  portions: AsyncIterable<Portion>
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
      const portions = portionsOf(runtime, owner, span, periods, usage)
      return { facts: { prices, periods, credit, resourceId }, account, portions, ridden: firstRidden }
    }
    reach = needed
  }
}

async function* portionsOf(
  { db }: Runtime,
  owner: Owner,
  span: TimeSpan,
  periods: PlanPeriod[],
  firstPage: Usage[],
): AsyncGenerator<Portion> {
  const ids = periods.map(({ resourceId }) => resourceId).sort()
  const bounds = new Set(ids.filter((_, index) => (index + 1) % PERIODS_PER_PORTION === 0))
  let waiting = firstPage
  let pageSize = FIRST_PAGE
  // Only a full page has one, and may have another after it.
  let last = firstPage[pageSize - 1]
  for (let dayStart = span.start; dayStart < span.end; dayStart += DAY) {
    const day = dayOf(dayStart)
    for (const through of [...bounds, undefined]) {
      const isCovered = (row: Usage): boolean =>
        row.day === day && row.resourceId <= (through ?? row.resourceId)
      const usage = takeWhile(waiting, isCovered)
      while (last && waiting.length === 0) {
        pageSize += PAGE_GROWTH
        waiting = await db.all(findUsage(owner, span, pageSize, last))
        last = waiting[pageSize - 1]
        usage.push(...takeWhile(waiting, isCovered))
      }
      yield { dayStart, through, usage }
    }
  }
}
