// What the bills add up to: the ledger's lines, and the sums of the open days that `settle` keeps.

import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { listUnfilled } from '../billing/ledger/ledger-sql.ts'
import type { OrganizationRevenue, RevenueRow } from '../billing/revenue/revenue-sql.ts'
import {
  listOrganizationRevenue,
  listStalestAccounts,
  listTopOrganizations,
  NO_PLAN,
  sumRevenueByDayAndPlan,
} from '../billing/revenue/revenue-sql.ts'
import { settle } from '../billing/revenue/settle.ts'
import { firstRow } from '../db/results.ts'
import { replyWithCsv } from '../http/stream.ts'
import { piecesOf, sumOf } from '../lib/collections.ts'
import { csvLine } from '../lib/csv.ts'
import { formatCents } from '../lib/quantity.ts'
import { MINUTE, monthOf, SECOND, startOfMonth, within } from '../lib/time.ts'
import { closingTimeOf } from '../model/billing-calendar.ts'
import { findPlan } from '../model/plan.ts'
import type { Runtime } from '../runtime.ts'
import { Chart, MonthCard, monthAskedFor } from '../ui/month.tsx'
import { Card, Notice, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl } from './frame.tsx'

/** A view brings this many organizations up to the minute. Closed days do not depend on it. */
const REFRESHED_PER_VIEW = 20
const REFRESH_WAIT = 5 * SECOND
const TOP = 25
const CSV_PAGE = 5000

/** Returns the time as of which every organization's figures are complete. */
async function refreshOpenDays(runtime: Runtime): Promise<number> {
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

/** Says so if some organization's figures for the month may still be missing. */
function Freshness({ upTo, start }: { upTo: number; start: number }): Child {
  if (upTo >= Math.min(Date.now() - MINUTE, closingTimeOf(startOfMonth(start, 1)))) return undefined
  return (
    <Notice tone="warn">
      Some organizations' figures are{' '}
      {upTo <= 0 ? (
        'still being added up'
      ) : (
        <>
          as of <Time at={upTo} />
        </>
      )}
      . Each day is complete soon after it closes, at 01:00 UTC.
    </Notice>
  )
}

const sumBy = (rows: RevenueRow[], key: 'day' | 'plan'): Map<string, number> =>
  new Map(
    [...Map.groupBy(rows, (row) => row[key])].map(([name, some]) => [
      name,
      sumOf(some, ({ cents }) => cents),
    ]),
  )

async function* csvOf({ db }: Runtime, month: string, isFinal: boolean): AsyncGenerator<string> {
  yield 'month,organization_id,organization,charges_cents,credits_cents,total_cents,final\r\n'
  for (let after: string | undefined = ''; after !== undefined; ) {
    const page: OrganizationRevenue[] = await db.all(
      listOrganizationRevenue(month, Date.now(), after, CSV_PAGE),
    )
    yield page
      .filter(({ charged, credited }) => charged !== 0 || credited !== 0)
      .map(({ id, name, charged, credited }) =>
        csvLine([month, id, name, charged, credited, charged + credited, isFinal]),
      )
      .join('')
    after = page[CSV_PAGE - 1]?.id
  }
}

export const revenuePages = new Hono<ConsoleEnv>()
  .get('/revenue', async (c) => {
    const { runtime, console } = c.var
    const start = monthAskedFor(c)
    const upTo = await refreshOpenDays(runtime)
    const { rows, organizations } = await runtime.db.batch({
      rows: sumRevenueByDayAndPlan(monthOf(start), Date.now()),
      organizations: listTopOrganizations(monthOf(start), Date.now(), TOP),
    })
    const otherLabels = new Map([
      [NO_PLAN.credit, 'Credits'],
      [NO_PLAN['one-off'], 'One-off charges'],
      [NO_PLAN.waiver, 'Usage beyond spending limits, not charged'],
    ])
    const labelOf = (plan: string): string =>
      findPlan(runtime.plans, plan)?.label ?? otherLabels.get(plan) ?? plan
    const plans = [...sumBy(rows, 'plan')].sort(([, a], [, b]) => b - a)

    return console.render(
      'Revenue',
      <>
        <Freshness upTo={upTo} start={start} />
        <MonthCard
          start={start}
          totalCents={sumOf(rows, ({ cents }) => cents)}
          csvUrl={console.url('/revenue.csv')}
        >
          <p class="muted">The sum of the bills that Fly.io gets, after credits and before Fly.io's share.</p>
        </MonthCard>
        {rows.length > 0 && (
          <Chart
            series={{ title: 'Revenue by day', unit: 'cents', byDay: sumBy(rows, 'day') }}
            start={start}
          />
        )}
        <div class="columns">
          <Card title="By plan">
            <Table
              numeric
              columns={['Plan', 'Amount']}
              rows={plans.map(([plan, cents]) => [labelOf(plan), formatCents(cents)])}
              empty="No charges in this month."
            />
          </Card>
          <Card title={organizations.length === TOP ? `The top ${TOP} organizations` : 'By organization'}>
            <Table
              numeric
              columns={['Organization', 'Amount']}
              empty="No charges in this month."
              rows={organizations.map(({ id, name, charged, credited }) => [
                <a href={organizationUrl(console, id)}>{name ?? id}</a>,
                formatCents(charged + credited),
              ])}
            />
          </Card>
        </div>
      </>,
    )
  })
  .get('/revenue.csv', async (c) => {
    const { runtime } = c.var
    const start = monthAskedFor(c)
    const isFinal = (await refreshOpenDays(runtime)) >= closingTimeOf(startOfMonth(start, 1))
    return replyWithCsv(c, `revenue-${monthOf(start)}.csv`, csvOf(runtime, monthOf(start), isFinal))
  })
