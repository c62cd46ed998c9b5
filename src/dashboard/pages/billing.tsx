import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child, PropsWithChildren } from 'hono/jsx'
import type { OpenBill } from '../../billing/bills/open-bill.ts'
import { openBill } from '../../billing/bills/open-bill.ts'
import { spendingOf } from '../../billing/bills/open-days.ts'
import { LIMIT_SCOPE, limitWarning } from '../../billing/limits/enforce.ts'
import { setSpendingLimit } from '../../billing/limits/set-limit.ts'
import { findPlansInUse } from '../../billing/plans/trial-sql.ts'
import type { Spending } from '../../billing/rating/spending-limit.ts'
import { setSpendingAlert } from '../../billing/revenue/revenue-sql.ts'
import { spendingWarning } from '../../billing/revenue/spending-notice.ts'
import type { Statement } from '../../db/statement.ts'
import { itemOf } from '../../fly/bill-reply.ts'
import { readForm } from '../../http/body.ts'
import { replyWithCsv } from '../../http/stream.ts'
import { formatCents, parseDollars } from '../../lib/quantity.ts'
import { monthOf, startOfMonth } from '../../lib/time.ts'
import { enqueue } from '../../queue.ts'
import { billAsCsv } from '../../ui/bill-csv.ts'
import { BillSummary, FORECAST_METHOD, SUMMARY_COLUMNS } from '../../ui/bill-summary.ts'
import { refusalOf } from '../../ui/forms.tsx'
import { Chart, daysOfMonth, MonthCard, monthAskedFor } from '../../ui/month.tsx'
import { Card, Notice, Table } from '../../ui/parts.tsx'
import { PlanNews, plansOfRecord } from '../plan-news.tsx'
import type { ScopeEnv } from '../scope.tsx'

const MOST_ROWS = 200

function openMonth(
  c: Context<ScopeEnv>,
  start: number,
  { forecast = false } = {},
): Promise<OpenBill<{ plansInUse: Statement<{ plan: string }> }>> {
  const { runtime, scope } = c.var
  const { organizationId, record } = scope
  return openBill(
    runtime,
    { organizationId, resourceId: record?.id, ...daysOfMonth(start), forecast },
    { plansInUse: findPlansInUse(organizationId) },
  )
}

type AmountKind = 'alert' | 'limit'

/** A form that was refused is shown again with what was typed. */
interface RefusedAmount {
  kind: AmountKind
  typed: string
  reason: string
}

interface AmountFormProps {
  url: string
  kind: AmountKind
  cents?: number
  refused?: RefusedAmount
}

function AmountForm({ url, kind, cents, refused }: AmountFormProps): Child {
  const saved = cents === undefined ? '' : formatCents(cents).slice(1)
  return (
    <form class="inline" method="post" action={`${url}/${kind}`}>
      <label>
        Amount in US dollars, or empty for no {kind}
        <input name="amount" value={refused?.kind === kind ? refused.typed : saved} inputmode="decimal" />
      </label>
      <button type="submit">Save {kind}</button>
    </form>
  )
}

const LimitCard = ({
  spending: { limitCents, chargedCents },
  children,
}: PropsWithChildren<{ spending: Spending }>): Child => (
  <Card title="Spending limit">
    <p>
      A month's charges for usage never pass this amount. At the limit, further use is refused until the limit
      is raised or the month ends. {LIMIT_SCOPE} Lowering the limit refunds nothing.
    </p>
    <p>
      Usage has cost <b>{formatCents(chargedCents)}</b> this month,{' '}
      {limitCents === undefined ? 'and there is no limit' : `and the limit is ${formatCents(limitCents)}`}.
    </p>
    {children}
  </Card>
)

async function billingPage(c: Context<ScopeEnv>, refused?: RefusedAmount): Promise<Response> {
  const { runtime, scope } = c.var
  const { record, url, isAdmin } = scope
  const start = monthAskedFor(c)
  const { lines, range, totals, books, openDays, extraRows } = await openMonth(c, start, {
    forecast: true,
  })
  const { account, trials } = books
  const summary = new BillSummary()
  for await (const charges of lines) for (const charge of charges) summary.add(itemOf(charge, range.asOf))

  const { totalCents, creditCents, forecastCents } = totals()
  const isCurrent = start === startOfMonth(range.asOf)
  const alertCents = record ? undefined : account?.alertCents
  const spending = spendingOf(books, openDays.accountant)
  const hasLimitCard =
    isCurrent && !record && (runtime.backend.enforcesSpendingLimit || spending.limitCents !== undefined)
  const warning = hasLimitCard ? limitWarning(spending) : undefined
  const inUse = record ? plansOfRecord(record) : extraRows.plansInUse.map(({ plan }) => plan)

  return scope.render(
    'Billing',
    <>
      {refused && <Notice tone="bad">{refused.reason}</Notice>}
      {warning && (
        <Notice tone="warn">
          Your organization's {warning.headline}. {warning.advice}
        </Notice>
      )}
      {isCurrent && alertCents !== undefined && totalCents > alertCents && (
        <Notice tone="warn">{spendingWarning('this month', alertCents)}</Notice>
      )}
      <PlanNews plans={runtime.plans} inUse={inUse} trials={trials} />
      <MonthCard start={start} totalCents={totalCents} csvUrl={`${url}/billing.csv`}>
        {forecastCents !== undefined && (
          <p>
            Forecast for the whole month: <b>{formatCents(forecastCents)}</b>
            <small class="muted block">{FORECAST_METHOD}</small>
          </p>
        )}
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
          {record &&
            " These figures are before any credit or spending limit: see the organization's billing page."}
        </p>
      </MonthCard>
      {summary.series.map((series) => (
        <Chart series={series} start={start} />
      ))}
      {hasLimitCard && (
        <LimitCard spending={spending}>
          {isAdmin && <AmountForm url={url} kind="limit" cents={spending.limitCents} refused={refused} />}
        </LimitCard>
      )}
      {!record && isAdmin && (
        <Card title="Spending alert">
          <p>Be told, once a month, when the organization's charges pass an amount. Nothing is stopped.</p>
          <AmountForm url={url} kind="alert" cents={alertCents} refused={refused} />
        </Card>
      )}
    </>,
    refused ? 400 : 200,
  )
}

export const billingPages = new Hono<ScopeEnv>()
  .get('/billing', (c) => billingPage(c))
  .get('/billing.csv', async (c) => {
    const start = monthAskedFor(c)
    return replyWithCsv(c, `charges-${monthOf(start)}.csv`, billAsCsv(await openMonth(c, start)))
  })

async function saveAmount(
  c: Context<ScopeEnv>,
  kind: AmountKind,
  save: (cents?: number) => Promise<void>,
): Promise<Response> {
  const { amount: typed = '' } = await readForm(c)
  const reason = await refusalOf(() => save(typed.trim() ? parseDollars(typed) : undefined))
  return reason ? billingPage(c, { kind, typed, reason }) : c.redirect(`${c.var.scope.url}/billing`, 303)
}

export const spendingForms = new Hono<ScopeEnv>()
  .post('/alert', (c) => {
    const { runtime, scope } = c.var
    return saveAmount(c, 'alert', async (cents) => {
      await runtime.db.batch(...setSpendingAlert(scope.organizationId, cents, Date.now()))
      enqueue(runtime, 'account', scope.organizationId)
    })
  })
  .post('/limit', (c) => {
    const { runtime, scope } = c.var
    return saveAmount(c, 'limit', (cents) =>
      setSpendingLimit(runtime, scope.organizationId, cents, scope.actor),
    )
  })
