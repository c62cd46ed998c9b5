// All that is read of an organization before any of its days is rated. It takes one round trip.

import type { Queries, Results } from '../../db/results.ts'
import { firstRow } from '../../db/results.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf, monthOf } from '../../lib/time.ts'
import { closedUntil } from '../../model/billing-calendar.ts'
import type { Runtime } from '../../runtime.ts'
import type { LateMonth, MonthQueries } from '../bills/fact-sql.ts'
import { findLateMonths, findMonthIfSmall } from '../bills/fact-sql.ts'
import { findUnstoredOneOffs } from '../charges/charge-sql.ts'
import { findWithdrawals } from '../credits/credit-sql.ts'
import { findHeldUnderLimit, findSpendingLimits } from '../limits/limit-sql.ts'
import { findPrices } from '../plans/price-sql.ts'
import { pricesOf } from '../plans/prices.ts'
import { findTrials } from '../plans/trial-sql.ts'
import type { AccountFacts, MonthTotals } from '../rating/accountant.ts'
import type { Owner, Price, Trial } from '../rating/facts.ts'
import type { Account } from '../revenue/revenue-sql.ts'
import { findAccount } from '../revenue/revenue-sql.ts'
import type { Ledger } from './ledger-sql.ts'
import { findEarlierDraws, findLedger, findUnspentCredits, findUnstored } from './ledger-sql.ts'

/** The content of `ledgers.carried`. */
export interface Carried {
  version: 1
  months: Record<string, MonthTotals>
  /** By month, a bit for each day at whose end a plan's limit was passed, or a plan refused overage. */
  exceeded: Record<string, number>
  refused: Record<string, number>
  hasHadCredit: boolean
}

const NOTHING_CARRIED: Carried = { version: 1, months: {}, exceeded: {}, refused: {}, hasHadCredit: false }

export type MonthRows = Results<MonthQueries> & { fits: object[] }

export interface Books extends Owner, AccountFacts {
  now: number
  account?: Account
  ledger?: Ledger
  carried: Carried
  earlier: NonNullable<AccountFacts['earlier']>
  prices: Price[]
  trials: Trial[]
  lateMonths: LateMonth[]
  /** Usage that waits for the operator, if the organization has a spending limit. */
  held: { day: Day; meter: string; cents: number }[]
  /** When the first thing happened that no stored day has, and how many periods there have been since. */
  unstored: { since: number; periods: number }
  /** The owner's facts of this month. */
  thisMonth: MonthRows
}

export async function readBooks<Extra extends Queries>(
  runtime: Runtime,
  { organizationId, resourceId }: Owner,
  now: number,
  extra: Extra,
): Promise<{ books: Books; extraRows: Results<Extra> }> {
  const owner = { organizationId, resourceId }
  const queries = {
    ledger: firstRow(findLedger(organizationId)),
    account: firstRow(findAccount(organizationId)),
    priceRows: findPrices(),
    trials: findTrials(organizationId),
    limits: findSpendingLimits(organizationId),
    held: findHeldUnderLimit(organizationId),
    credits: findUnspentCredits(organizationId),
    withdrawals: findWithdrawals(organizationId),
    draws: findEarlierDraws(organizationId),
    oneOffs: findUnstoredOneOffs(organizationId),
    lateMonths: findLateMonths(organizationId, now),
    unstored: firstRow(findUnstored(organizationId, closedUntil(now))),
    ...findMonthIfSmall(owner, { month: monthOf(now), lastUsageDay: dayOf(now), lastAmendedDay: dayOf(now) }),
  }
  const results = await runtime.db.batch({ ...queries, ...extra } as typeof queries)
  const { ledger, account, priceRows, draws, unstored, periods, usage, amendments, fits } = results
  const { trials, limits, held, credits, withdrawals, oneOffs, lateMonths } = results

  const carried: Carried = ledger?.carried ? JSON.parse(ledger.carried) : NOTHING_CARRIED
  const storedUntil = ledger?.closedUntil ?? 0
  const otherDays = [
    ...credits.map(({ firstDay }) => firstDay).filter((day) => Date.parse(day) >= storedUntil),
    ...[...oneOffs, ...withdrawals].map(({ day }) => day).filter((day) => Date.parse(day) >= storedUntil),
    ...lateMonths.filter(({ isAmendment }) => isAmendment).map(({ firstDay }) => firstDay),
  ]
  const since = otherDays.reduce(
    (first, day) => Math.min(first, Date.parse(day)),
    unstored?.since ?? Infinity,
  )
  const books = {
    ...{ ...owner, now, account, ledger, carried, months: carried.months },
    ...{ trials, limits, held, credits, withdrawals, oneOffs, lateMonths },
    prices: pricesOf(runtime, priceRows),
    earlier: {
      until: earlierRulesEndOf(ledger, account, now),
      settledUntil: account?.settledUntil ?? 0,
      draws,
    },
    unstored: { since: Math.max(since, storedUntil), periods: unstored?.periods ?? 0 },
    thisMonth: { periods, usage, amendments, fits },
  }
  return { books, extraRows: results as Results<Extra> }
}

/** The migration gives each organization an empty ledger. Whatever has closed until that is first read, closed by the earlier rules. */
function earlierRulesEndOf(ledger: Ledger | undefined, account: Account | undefined, now: number): number {
  if (ledger?.closedUntil !== undefined) return ledger.earlierRulesUntil
  return Math.min(closedUntil(now), ledger ? Infinity : (account?.settledUntil ?? 0))
}
