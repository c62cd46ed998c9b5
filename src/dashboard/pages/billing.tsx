import { type Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { earliestBillableDay } from '../../billing/calendar.ts'
import type { BillReply } from '../../fly/bill.ts'
import { billReply } from '../../fly/bill.ts'
import { badRequest } from '../../lib/http-errors.ts'
import { formatCents, formatQuantity } from '../../lib/quantity.ts'
import { DAY, dayOf, monthOf, startOfMonth } from '../../lib/time.ts'
import { readBill } from '../../lifecycle/bill.ts'
import { billCsv, SUMMARY_COLUMNS, summaryRows, type UsageSeries, usageSeries } from '../bill-report.ts'
import { Card, Table } from '../parts.tsx'
import type { ScopeEnv } from '../scope.tsx'

async function billOfMonth(c: Context<ScopeEnv>): Promise<{ start: number; bill: BillReply }> {
  const { runtime, scope } = c.var
  const month = c.req.query('month') || monthOf(Date.now())
  if (!/^\d{4}-(0[1-9]|1[0-2])$/.test(month)) throw badRequest('month must be a month, as YYYY-MM.')
  const start = Date.parse(`${month}-01`)
  const dates = { from: dayOf(start), to: dayOf(startOfMonth(start, 1) - DAY) }
  const [bill] = await readBill(runtime, {
    organizationId: scope.organizationId,
    resourceId: scope.record?.id,
    ...dates,
  })
  return { start, bill: billReply(bill) }
}

function Chart({ series: { title, unit, byDay }, start }: { series: UsageSeries; start: number }): Child {
  const days = Array.from({ length: (startOfMonth(start, 1) - start) / DAY }, (_, index) =>
    dayOf(start + index * DAY),
  )
  const most = Math.max(...byDay.values(), 1)
  const figures = [...byDay].map(([day, used]) => [day, formatQuantity(used, unit)])
  return (
    <Card title={title}>
      <div>
        <p class="muted">Highest day: {formatQuantity(most, unit)}</p>
        <svg
          class="chart"
          viewBox={`0 0 ${days.length * 10} 100`}
          preserveAspectRatio="none"
          role="img"
          aria-label={title}
        >
          {[...byDay].map(([day, used]) => {
            const height = Math.max(Math.round((96 * used) / most), 1)
            return (
              <rect x={days.indexOf(day) * 10 + 1} y={100 - height} width={8} height={height}>
                <title>{`${day}: ${formatQuantity(used, unit)}`}</title>
              </rect>
            )
          })}
        </svg>
        <p class="title spread muted">
          <span>{days[0]}</span>
          <span>{days.at(-1)}</span>
        </p>
      </div>
      <details>
        <summary>Show the figures</summary>
        <Table numeric columns={['Day', 'Used']} rows={figures} empty="" />
      </details>
    </Card>
  )
}

export const billingPages = new Hono<ScopeEnv>()
  .get('/billing', async (c) => {
    const { scope } = c.var
    const { start, bill } = await billOfMonth(c)
    const now = Date.now()
    const isOver = startOfMonth(start, 1) <= now
    const name = new Date(start).toLocaleDateString('en-US', {
      month: 'long',
      year: 'numeric',
      timeZone: 'UTC',
    })
    return scope.render(
      'Billing',
      <>
        <Card title={isOver ? name : `${name} so far`}>
          <div class="title spread">
            <p class="figure">{formatCents(bill.totalCosts)}</p>
            <nav class="title" aria-label="Months">
              {bill.from > earliestBillableDay(now) && (
                <a href={`?month=${monthOf(start - DAY)}`}>Previous month</a>
              )}
              {isOver && <a href={`?month=${monthOf(startOfMonth(start, 1))}`}>Next month</a>}
              <a class="button small" href={`${scope.url}/billing.csv?month=${monthOf(start)}`}>
                Download CSV
              </a>
            </nav>
          </div>
          <Table
            numeric
            columns={SUMMARY_COLUMNS}
            rows={summaryRows(bill)}
            empty="No charges in this month."
          />
          <p class="muted">
            Fly.io adds these charges to your Fly.io bill. Days are UTC, and usage can take 15 minutes to
            appear.
          </p>
        </Card>
        {usageSeries(bill).map((series) => (
          <Chart series={series} start={start} />
        ))}
      </>,
    )
  })
  .get('/billing.csv', async (c) => {
    const { start, bill } = await billOfMonth(c)
    // The byte-order mark tells Excel that names are UTF-8.
    return c.body(`\uFEFF${billCsv(bill)}`, 200, {
      'Content-Type': 'text/csv; charset=utf-8',
      'Content-Disposition': `attachment; filename="charges-${monthOf(start)}.csv"`,
    })
  })
