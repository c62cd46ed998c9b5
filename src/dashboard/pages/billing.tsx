import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import type { OpenBill } from '../../billing/bills/open-bill.ts'
import { openBill } from '../../billing/bills/open-bill.ts'
import { setSpendingAlert } from '../../billing/revenue/revenue-sql.ts'
import { spendingWarning } from '../../billing/revenue/spending-notice.ts'
import { itemOf } from '../../fly/bill-reply.ts'
import { readForm } from '../../http/body.ts'
import { replyWithCsv } from '../../http/stream.ts'
import { formatCents, parseDollars } from '../../lib/quantity.ts'
import { DAY, dayOf, monthOf, startOfMonth } from '../../lib/time.ts'
import { enqueue } from '../../queue.ts'
import { BillSummary, CSV_HEADER, csvOfItems, SUMMARY_COLUMNS } from '../../ui/bill-summary.ts'
import { refusalOf } from '../../ui/forms.ts'
import { Chart, MonthCard, monthAskedFor } from '../../ui/month.tsx'
import { Card, Notice, Table } from '../../ui/parts.tsx'
import type { ScopeEnv } from '../scope.tsx'

const MOST_ROWS = 200

function openMonth(c: Context<ScopeEnv>, start: number): Promise<OpenBill> {
  const { runtime, scope } = c.var
  const dates = { from: dayOf(start), to: dayOf(startOfMonth(start, 1) - DAY) }
  return openBill(runtime, { organizationId: scope.organizationId, resourceId: scope.record?.id, ...dates })
}

const AlertForm = ({ url, typed }: { url: string; typed: string }): Child => (
  <Card title="Spending alert">
    <p>Be told, once a month, when the organization's charges pass an amount. Nothing is stopped.</p>
    <form class="inline" method="post" action={`${url}/alert`}>
      <label>
        Amount in US dollars, or empty for no alert
        <input name="amount" value={typed} inputmode="decimal" />
      </label>
      <button type="submit">Save alert</button>
    </form>
  </Card>
)

async function billingPage(
  c: Context<ScopeEnv>,
  refused?: { typed: string; reason: string },
): Promise<Response> {
  const { scope } = c.var
  const start = monthAskedFor(c)
  const { lines, range, totals, account } = await openMonth(c, start)
  const summary = new BillSummary()
  for await (const charges of lines) for (const charge of charges) summary.add(itemOf(charge, range.asOf))

  const { totalCents, creditCents } = totals()
  const isCurrent = start === startOfMonth(range.asOf)
  const alertCents = scope.record ? undefined : account?.alertCents
  const typed = refused?.typed ?? (alertCents === undefined ? '' : formatCents(alertCents).slice(1))

  return scope.render(
    'Billing',
    <>
      {refused && <Notice tone="bad">{refused.reason}</Notice>}
      {isCurrent && alertCents !== undefined && totalCents > alertCents && (
        <Notice tone="warn">{spendingWarning('this month', alertCents)}</Notice>
      )}
      <MonthCard start={start} totalCents={totalCents} csvUrl={`${scope.url}/billing.csv`}>
        {creditCents !== undefined && isCurrent && (
          <Notice tone="good">
            You have {formatCents(creditCents)} of credit left. It pays for charges as they arise.
          </Notice>
        )}
        <Table
          numeric
          columns={SUMMARY_COLUMNS}
          rows={summary.rows(MOST_ROWS)}
          empty="No charges in this month."
        />
        <p class="muted">
          Fly.io adds these charges to your Fly.io bill. Days are UTC, and usage can take 15 minutes to
          appear.
          {scope.record && " Credits and the spending alert are on the organization's billing page."}
        </p>
      </MonthCard>
      {summary.series.map((series) => (
        <Chart series={series} start={start} />
      ))}
      {!scope.record && scope.isAdmin && <AlertForm url={scope.url} typed={typed} />}
    </>,
    refused ? 400 : 200,
  )
}

async function* csvOf({ lines, range }: OpenBill): AsyncGenerator<string> {
  yield CSV_HEADER
  for await (const charges of lines) yield csvOfItems(charges.map((charge) => itemOf(charge, range.asOf)))
}

export const billingPages = new Hono<ScopeEnv>()
  .get('/billing', (c) => billingPage(c))
  .get('/billing.csv', async (c) => {
    const start = monthAskedFor(c)
    return replyWithCsv(c, `charges-${monthOf(start)}.csv`, csvOf(await openMonth(c, start)))
  })

export const alertPage = new Hono<ScopeEnv>().post('/alert', async (c) => {
  const { runtime, scope } = c.var
  const { amount: typed = '' } = await readForm(c)
  const reason = await refusalOf(async () => {
    const cents = typed.trim() ? parseDollars(typed) : undefined
    await runtime.db.batch(setSpendingAlert(scope.organizationId, cents, Date.now()))
  })
  if (reason) return billingPage(c, { typed, reason })
  enqueue(runtime, 'account', scope.organizationId)
  return c.redirect(`${scope.url}/billing`, 303)
})
