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
import { recordOrganizationActivity } from '../../db/timeline-sql.ts'
import { itemOf } from '../../fly/bill-reply.ts'
import { readForm } from '../../http/body.ts'
import { redirectWithFlash } from '../../http/flash.ts'
import { replyWithCsv } from '../../http/stream.ts'
import { sumOf } from '../../lib/collections.ts'
import { formatCents, parseDollars } from '../../lib/quantity.ts'
import { monthOf, startOfMonth } from '../../lib/time.ts'
import { enqueue } from '../../queue.ts'
import { listDeleted } from '../../resources/resource-sql.ts'
import type { Runtime } from '../../runtime.ts'
import { billAsCsv } from '../../ui/bill-csv.ts'
import { BillSummary, FORECAST_METHOD, SUMMARY_COLUMNS } from '../../ui/bill-summary.ts'
import { refusalOf } from '../../ui/forms.tsx'
import { Chart, daysOfMonth, MonthCard, monthAskedFor } from '../../ui/month.tsx'
import { Card, Notice, Table } from '../../ui/parts.tsx'
import { LastRead } from '../allowances.tsx'
import { limitUrlOf } from '../limit-notice.tsx'
import { PlanNews, plansOfRecord } from '../plan-news.tsx'
import type { Scope, ScopeEnv } from '../scope.tsx'

const MOST_ROWS = 200

type Extras = { plansInUse: Statement<{ plan: string }>; deleted: ReturnType<typeof listDeleted> }

function openMonth(
  c: Context<ScopeEnv>,
  start: number,
  { forecast = false } = {},
): Promise<OpenBill<Extras>> {
  const { runtime, scope } = c.var
  const { organizationId, record } = scope
  return openBill(
    runtime,
    { organizationId, resourceId: record?.id, ...daysOfMonth(start), forecast },
    { plansInUse: findPlansInUse(organizationId), deleted: listDeleted(organizationId, start) },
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
        {refused?.kind === kind && <span class="bad">{refused.reason}</span>}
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
  <section class="card" id="limit">
    <h2>Spending limit</h2>
    <p>
      A month's charges for usage never pass this amount. At the limit, further use is refused until the limit
      is raised or the month ends. {LIMIT_SCOPE} Lowering the limit refunds nothing.
    </p>
    <p>
      Usage has cost <b>{formatCents(chargedCents)}</b> this month,{' '}
      {limitCents === undefined ? 'and there is no limit' : `and the limit is ${formatCents(limitCents)}`}.
    </p>
    {children}
  </section>
)

/** A limit is shared, so one extension has no true figures of its own under it. These are the organization's. */
async function figuresUnderLimit(runtime: Runtime, { organizationId }: Scope, start: number): Promise<Child> {
  const { lines, totals, books } = await openBill(runtime, {
    organizationId,
    ...daysOfMonth(start),
    forecast: true,
  })
  let waivedCents = 0
  for await (const charges of lines)
    waivedCents -= sumOf(charges, ({ kind, cents }) => (kind === 'waiver' ? cents : 0))
  const { totalCents, forecastCents } = totals()
  const hasLimit = forecastCents !== undefined && books.account?.limitCents !== undefined
  if (!hasLimit && waivedCents <= 0) return undefined
  return (
    <Notice tone="warn">
      {waivedCents > 0
        ? `${formatCents(waivedCents)} of the organization's usage is beyond its `
        : 'The organization has a '}
      <a href={limitUrlOf(runtime, organizationId)}>spending limit</a>
      {waivedCents > 0 && ', and is not charged'}. For all of its extensions together, it is charged{' '}
      <b>{formatCents(totalCents)}</b>
      {forecastCents !== undefined && (
        <>
          {' '}
          so far, and the forecast for the whole month is <b>{formatCents(forecastCents)}</b>
        </>
      )}
      .
    </Notice>
  )
}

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
  const underLimit = record && books.limits.length > 0 && (await figuresUnderLimit(runtime, scope, start))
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
      <MonthCard start={start} totalCents={totalCents} url={`${url}/billing`} csvUrl={`${url}/billing.csv`}>
        {underLimit}
        {forecastCents !== undefined && !underLimit && (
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
          rows={summary.rows(MOST_ROWS, extraRows.deleted)}
          empty="No charges in this month."
        />
        <p class="muted">
          Fly.io adds these charges to your Fly.io bill. Days are UTC, and usage appears once it has been
          read.
          {record &&
            " These figures are before any credit or spending limit: see the organization's billing page."}
        </p>
        {record && isCurrent && <LastRead backend={runtime.backend} record={record} />}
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

export const billingPages = (): Hono<ScopeEnv> =>
  new Hono<ScopeEnv>()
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
  return reason
    ? billingPage(c, { kind, typed, reason })
    : redirectWithFlash(
        c,
        `${c.var.scope.url}/billing`,
        `The ${kind} is ${typed.trim() ? 'saved' : 'removed'}.`,
      )
}

export const spendingForms = (): Hono<ScopeEnv> =>
  new Hono<ScopeEnv>()
    .post('/alert', (c) => {
      const { runtime, scope } = c.var
      return saveAmount(c, 'alert', async (cents) => {
        const { organizationId, actor } = scope
        const at = Date.now()
        const summary =
          cents === undefined
            ? "Removed the organization's spending alert"
            : `Set the organization's spending alert to ${formatCents(cents)}`
        await runtime.db.batch(
          ...setSpendingAlert(organizationId, cents, at),
          recordOrganizationActivity(organizationId, { at, actor, summary }),
        )
        enqueue(runtime, 'account', scope.organizationId)
      })
    })
    .post('/limit', (c) => {
      const { runtime, scope } = c.var
      return saveAmount(c, 'limit', (cents) =>
        setSpendingLimit(runtime, scope.organizationId, cents, scope.actor),
      )
    })
