// What the bills add up to: the ledger's lines, and the sums of the open days that `settle` keeps.

import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import type { OrganizationRevenue } from '../billing/revenue/revenue-sql.ts'
import { listOrganizationRevenue, NO_PLAN } from '../billing/revenue/revenue-sql.ts'
import { replyWithCsv } from '../http/stream.ts'
import { csvLine } from '../lib/csv.ts'
import { formatCents } from '../lib/quantity.ts'
import { MINUTE, monthOf, startOfMonth } from '../lib/time.ts'
import { closingTimeOf } from '../model/billing-calendar.ts'
import { findPlan } from '../model/plan.ts'
import { isMonthFinal, readRevenue, refreshOpenDays, TOP } from '../operator/revenue.ts'
import type { Runtime } from '../runtime.ts'
import { Chart, MonthCard, monthAskedFor } from '../ui/month.tsx'
import { Card, Notice, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl } from './frame.tsx'

const CSV_PAGE = 5000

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

export const revenuePages = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>()
    .get('/revenue', async (c) => {
      const { runtime, console } = c.var
      const start = monthAskedFor(c)
      const { upTo, totalCents, byDay, byPlan, organizations } = await readRevenue(runtime, monthOf(start))
      const otherLabels = new Map([
        [NO_PLAN.credit, 'Credits'],
        [NO_PLAN['one-off'], 'One-off charges'],
        [NO_PLAN.waiver, 'Usage beyond spending limits, not charged'],
      ])
      const labelOf = (plan: string): string =>
        findPlan(runtime.plans, plan)?.label ?? otherLabels.get(plan) ?? plan

      return console.render(
        'Revenue',
        <>
          <Freshness upTo={upTo} start={start} />
          <MonthCard
            start={start}
            totalCents={totalCents}
            url={console.url('/revenue')}
            csvUrl={console.url('/revenue.csv')}
          >
            <p class="muted">
              The sum of the bills that Fly.io gets, after credits and before Fly.io's share.
            </p>
          </MonthCard>
          {byDay.size > 0 && (
            <Chart series={{ title: 'Revenue by day', unit: 'cents', byDay }} start={start} />
          )}
          <div class="columns">
            <Card title="By plan">
              <Table
                numeric
                columns={['Plan', 'Amount']}
                rows={byPlan.map(([plan, cents]) => [labelOf(plan), formatCents(cents)])}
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
      const isFinal = isMonthFinal(start, await refreshOpenDays(runtime))
      return replyWithCsv(c, `revenue-${monthOf(start)}.csv`, csvOf(runtime, monthOf(start), isFinal))
    })
