// Reads a bill's facts from D1: all but usage at once, and usage a page at a time.

import type { Queries, Results } from '../../db/results.ts'
import { firstRow } from '../../db/results.ts'
import type { Day } from '../../lib/time.ts'
import { startOfMonth } from '../../lib/time.ts'
import type { Runtime } from '../../runtime.ts'
import { findCredits, findDraws } from '../credits/credit-sql.ts'
import { findSpendingLimits } from '../limits/limit-sql.ts'
import { findPrices } from '../plans/price-sql.ts'
import { pricesOf } from '../plans/prices.ts'
import { findTrials } from '../plans/trial-sql.ts'
import type { BillFacts } from '../rating/bill-calculator.ts'
import { firstUnsettledDraw, NO_CREDITS } from '../rating/credit-balance.ts'
import type { Usage, UsageBatch } from '../rating/facts.ts'
import type { Account } from '../revenue/revenue-sql.ts'
import { findAccount } from '../revenue/revenue-sql.ts'
import type { Owner, TimeSpan } from './fact-sql.ts'
import { findAmendments, findLateMonth, findPeriods, findUnsettledAmendments, findUsage } from './fact-sql.ts'
import { FIRST_PAGE, usageBatchesOf } from './usage-batches.ts'

export interface StoredFacts<Extra extends Queries> {
  facts: BillFacts
  account?: Account
  /** The usage, from the first day that the bill depends on. */
  batches: AsyncIterable<UsageBatch>
  /** The rows of the caller's `extra` statements. */
  extraRows: Results<Extra>
}

/** Whose facts a bill needs, and from when. It can be more than the bill's own owner and months. */
interface FactWindow {
  owner: Owner
  /** Charges must be right from here on. That is before the bill if earlier days drew on a credit and are not settled. */
  chargesFrom: number
  /** Earlier still if some usage is billed late, because it counts against the allowance of its own month. */
  factsFrom: number
}

/** Takes one round trip, and more only if the facts show that the window must grow. `extra` joins the first. */
export async function readBillFacts<Extra extends Queries>(
  runtime: Runtime,
  { organizationId, resourceId }: Owner,
  { start, end }: TimeSpan,
  extra?: Extra,
): Promise<StoredFacts<Extra>> {
  let window: FactWindow = { owner: { organizationId, resourceId }, chargesFrom: start, factsFrom: start }
  let extraRows: Results<Extra> | undefined
  for (;;) {
    const { owner, chargesFrom, factsFrom } = window
    const span = { start: factsFrom, end }
    const results = await runtime.db.batch({
      priceRows: findPrices(),
      periods: findPeriods(owner, span),
      usage: findUsage(owner, span, FIRST_PAGE),
      amendments: findAmendments(owner, span),
      late: firstRow(findLateMonth(owner, { start: chargesFrom, end })),
      unsettled: firstRow(findUnsettledAmendments(owner, end)),
      account: firstRow(findAccount(organizationId)),
      trials: findTrials(organizationId),
      limits: resourceId ? undefined : findSpendingLimits(organizationId),
      credits: resourceId ? undefined : findCredits(organizationId),
      draws: resourceId ? undefined : findDraws(organizationId),
      ...(extraRows ? {} : extra),
    })
    const {
      priceRows,
      periods,
      usage,
      amendments,
      late,
      unsettled,
      account,
      trials,
      limits,
      credits,
      draws,
      ...rest
    } = results
    extraRows ??= rest as Results<Extra>

    // An account with no work due has had no charges since it was last settled.
    const settledUntil = account?.dueAt === undefined ? Infinity : account.settledUntil
    const credit = { credits, draws, settledUntil }
    const facts = {
      prices: pricesOf(runtime, priceRows),
      periods,
      trials,
      amendments,
      limits,
      credit,
      resourceId,
    }

    const wider = widen(window, facts, usage, { ...unsettled, ...late })
    if (!wider)
      return { facts, account, batches: usageBatchesOf(runtime, owner, span, periods, usage), extraRows }
    window = wider
  }
}

/** The window that the facts read so far call for, or undefined if the present one is enough. */
function widen(
  { owner, chargesFrom, factsFrom }: FactWindow,
  { prices, periods, amendments = [], credit = NO_CREDITS }: BillFacts,
  usage: Usage[],
  /** The earliest late usage: an unsettled amendment's days, and the month of any that an earlier release stored. */
  late: { day?: Day; usedOn?: Day; month?: string },
): FactWindow | undefined {
  const plans = new Set([...periods, ...usage, ...amendments].map(({ plan }) => plan))
  const sharesPlan = prices.some(({ plan, terms }) => terms.scope === 'organization' && plans.has(plan))
  const needsOthers = sharesPlan && owner.resourceId !== undefined
  const timeOf = (date: string | undefined): number => (date ? Date.parse(date) : Infinity)
  // An unsettled amendment may give something back, which later days draw on.
  const drawsFrom = startOfMonth(Math.min(firstUnsettledDraw(credit), timeOf(late.day), chargesFrom))
  const earliest = startOfMonth(Math.min(drawsFrom, factsFrom, timeOf(late.month), timeOf(late.usedOn)))
  if (!needsOthers && drawsFrom === chargesFrom && earliest === factsFrom) return undefined

  const organization = { organizationId: owner.organizationId }
  return { owner: needsOthers ? organization : owner, chargesFrom: drawsFrom, factsFrom: earliest }
}
