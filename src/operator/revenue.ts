import { listUnfilled } from '../billing/ledger/ledger-sql.ts'
import type { OrganizationRevenue, RevenueRow } from '../billing/revenue/revenue-sql.ts'
import {
  listStalestAccounts,
  listTopOrganizations,
  sumRevenueByDayAndPlan,
} from '../billing/revenue/revenue-sql.ts'
import { settle } from '../billing/revenue/settle.ts'
import { firstRow } from '../db/results.ts'
import { piecesOf, sumOf } from '../lib/collections.ts'
import { isoOf, monthOf, SECOND, startOfMonth, within } from '../lib/time.ts'
import { closingTimeOf } from '../model/billing-calendar.ts'
import type { Runtime } from '../runtime.ts'

// A month's revenue, for the console and the API alike.

/** A view brings this many organizations up to the minute. Closed days do not depend on it. */
const REFRESHED_PER_VIEW = 20
const REFRESH_WAIT = 5 * SECOND
export const TOP = 25

/** Returns the time as of which every organization's figures are complete. */
export async function refreshOpenDays(runtime: Runtime): Promise<number> {
  const accounts = await runtime.db.all(listStalestAccounts(REFRESHED_PER_VIEW))
  const refresh = async (): Promise<void> => {
    for (const some of piecesOf(accounts, 5))
      await Promise.all(some.map(({ id }) => settle(runtime, id, { evenIfNotDue: true })))
  }
  const refreshing = refresh()
  runtime.background('revenue refresh', refreshing)
  await within(REFRESH_WAIT, Promise.allSettled([refreshing]))
  const { oldest, unfilled } = await runtime.db.batch({
    oldest: firstRow(listStalestAccounts(1)),
    unfilled: listUnfilled(1),
  })
  return unfilled.length > 0 ? 0 : (oldest?.refreshedAt ?? Date.now())
}

const sumBy = (rows: RevenueRow[], key: 'day' | 'plan'): Map<string, number> =>
  new Map(
    [...Map.groupBy(rows, (row) => row[key])].map(([name, some]) => [
      name,
      sumOf(some, ({ cents }) => cents),
    ]),
  )

export interface Revenue {
  /** The time as of which every organization's figures are complete. */
  upTo: number
  totalCents: number
  byDay: Map<string, number>
  /** The largest first. */
  byPlan: [plan: string, cents: number][]
  organizations: OrganizationRevenue[]
}

export async function readRevenue(runtime: Runtime, month: string): Promise<Revenue> {
  const upTo = await refreshOpenDays(runtime)
  const { rows, organizations } = await runtime.db.batch({
    rows: sumRevenueByDayAndPlan(month, Date.now()),
    organizations: listTopOrganizations(month, Date.now(), TOP),
  })
  const byPlan = [...sumBy(rows, 'plan')].sort(([, a], [, b]) => b - a)
  return {
    upTo,
    totalCents: sumOf(rows, ({ cents }) => cents),
    byDay: sumBy(rows, 'day'),
    byPlan,
    organizations,
  }
}

export const isMonthFinal = (start: number, upTo: number): boolean =>
  upTo >= closingTimeOf(startOfMonth(start, 1))

export const revenueReport = (
  start: number,
  { upTo, totalCents, byDay, byPlan, organizations }: Revenue,
): object => ({
  month: monthOf(start),
  total_cents: totalCents,
  final: isMonthFinal(start, upTo),
  complete_as_of: upTo > 0 ? isoOf(upTo) : undefined,
  days: [...byDay].map(([day, cents]) => ({ day, cents })),
  plans: byPlan.map(([plan, cents]) => ({ plan: plan || 'credits given', cents })),
  organizations: organizations.map(({ id, name, charged, credited }) => ({
    id,
    name,
    cents: charged + credited,
  })),
})
