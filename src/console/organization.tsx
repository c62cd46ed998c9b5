// An organization's charges and resources, and its credits.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findOrganization } from '../auth/customers/account-sql.ts'
import { rateOpenDays, spendingOf } from '../billing/bills/open-days.ts'
import { listOneOffs } from '../billing/charges/charge-sql.ts'
import { canWithdraw } from '../billing/charges/one-off.ts'
import { listCredits } from '../billing/credits/credit-sql.ts'
import { creditRequest } from '../billing/credits/give-credit.ts'
import { reclaimableOf } from '../billing/credits/take-back.ts'
import { openBooks } from '../billing/ledger/close.ts'
import { firstRow } from '../db/results.ts'
import { readForm } from '../http/body.ts'
import { parse } from '../lib/parse.ts'
import { formatCents, parseDollars } from '../lib/quantity.ts'
import { randomHex } from '../lib/secrets.ts'
import { monthOf } from '../lib/time.ts'
import { noSuchOrganization } from '../model/refusals.ts'
import * as actions from '../operator/actions.ts'
import { listResources } from '../resources/resource-sql.ts'
import { refusalOf } from '../ui/forms.ts'
import { Action, Card, Facts, Notice, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl } from './frame.tsx'
import { ResourceTable } from './search.tsx'

const MOST_AMOUNTS = 50
const MOST_RESOURCES = 50

type AmountKind = 'credits' | 'charges'

/** A form that was refused is shown again with what was typed. */
interface Refused {
  kind: AmountKind
  reason: string
  typed: Record<string, string | undefined>
}

function AmountForm({ url, kind, refused }: { url: string; kind: AmountKind; refused?: Refused }): Child {
  const typed = refused?.kind === kind ? refused.typed : {}
  return (
    <form class="inline" method="post" action={`${url}/${kind}`}>
      {/* Chosen with the page, so that sending the form twice acts once. */}
      <input type="hidden" name="id" value={`console-${randomHex(8)}`} />
      <label>
        {kind === 'credits' ? 'Amount' : 'Charge'} in US dollars{' '}
        <input name="amount" value={typed.amount} inputmode="decimal" required />
      </label>
      <label class="wide">
        {kind === 'credits' ? 'Reason, which the customer reads' : 'What it is for, as on the bill'}{' '}
        <input name="reason" value={typed.reason} maxlength={255} required />
      </label>
      <button class={kind === 'credits' ? 'primary' : undefined} type="submit">
        {kind === 'credits' ? 'Give credit' : 'Add charge'}
      </button>
    </form>
  )
}

async function organizationPage(c: Context<ConsoleEnv>, refused?: Refused): Promise<Response> {
  const { runtime, console } = c.var
  const organizationId = c.req.param('organizationId') ?? ''
  const now = Date.now()
  const { books, extraRows } = await openBooks(runtime, { organizationId }, now, {
    organization: firstRow(findOrganization(organizationId)),
    records: listResources(organizationId, MOST_RESOURCES),
    given: listCredits(organizationId, MOST_AMOUNTS),
    charged: listOneOffs(organizationId, MOST_AMOUNTS),
  })
  const { organization, records, given, charged } = extraRows
  if (!organization) throw noSuchOrganization()
  const openDays = await rateOpenDays(runtime, books, now)
  const { balance, months } = openDays.accountant
  const { limitCents, waivedCents } = spendingOf(books, openDays.accountant)
  const url = organizationUrl(console, organizationId)

  return console.render(
    organization.name ?? organizationId,
    <>
      {refused && <Notice tone="bad">{refused.reason}</Notice>}
      <section class="card">
        <Facts
          facts={{
            Id: <code>{organizationId}</code>,
            'This month so far': formatCents(months.get(monthOf(now))?.billedCents ?? 0),
            'Credit left': formatCents(balance.cents),
            'Spending limit': limitCents === undefined ? 'None' : formatCents(limitCents),
            'Used beyond it this month, at your cost': formatCents(waivedCents),
          }}
        />
      </section>
      <Card title="Resources">
        <ResourceTable c={c} records={records} />
        {records.length === MOST_RESOURCES && (
          <a href={console.url(`/search?${new URLSearchParams({ q: organizationId })}`)}>All of them</a>
        )}
      </Card>
      <Card title="Credits">
        <Table
          numeric
          columns={['Given', 'Reason', 'Amount', 'Unused', 'Action']}
          empty="It has had no credit."
          rows={given.map(({ id, createdAt, reason, cents, takenBackCents }) => [
            <Time at={createdAt} />,
            reason,
            formatCents(cents),
            takenBackCents === undefined
              ? formatCents(balance.leftOf(id))
              : `${formatCents(takenBackCents)} taken back`,
            reclaimableOf(openDays, id) > 0 && (
              <Action url={`${url}/credits/${encodeURIComponent(id)}/take-back`}>
                Take back {formatCents(reclaimableOf(openDays, id))}
              </Action>
            ),
          ])}
        />
        <p class="muted">
          A credit pays for open and later days until it is used up. What it paid on days that have closed
          cannot be taken back. The credit that is left also has what corrections gave back.
        </p>
        <AmountForm url={url} kind="credits" refused={refused} />
      </Card>
      <Card title="One-off charges">
        <Table
          numeric
          columns={['Day', 'For', 'Amount', 'Action']}
          empty="It has had no one-off charge."
          rows={charged.map((charge) => [
            charge.day,
            charge.reason,
            formatCents(charge.cents),
            canWithdraw(charge) && (
              <Action
                url={`${url}/charges/${encodeURIComponent(charge.id)}/withdraw`}
                label={`Withdraw: ${charge.reason}`}
              >
                Withdraw
              </Action>
            ),
          ])}
        />
        <p class="muted">
          No credit pays a one-off charge, and no limit waives it. It can be withdrawn until its day closes.
        </p>
        <AmountForm url={url} kind="charges" refused={refused} />
      </Card>
    </>,
    refused ? 400 : 200,
  )
}

async function addAmount(c: Context<ConsoleEnv>, kind: AmountKind): Promise<Response> {
  const organizationId = c.req.param('organizationId') ?? ''
  const typed = await readForm(c)
  const add = kind === 'credits' ? actions.credit : actions.charge
  const reason = await refusalOf(() =>
    add(
      c.var.operator,
      organizationId,
      parse(creditRequest, { ...typed, cents: parseDollars(typed.amount ?? '') }),
    ),
  )
  return reason
    ? organizationPage(c, { kind, reason, typed })
    : c.redirect(organizationUrl(c.var.console, organizationId), 303)
}

export const organizationPages = new Hono<ConsoleEnv>()
  .get('/organizations/:organizationId', (c) => organizationPage(c))
  .post('/organizations/:organizationId/credits', (c) => addAmount(c, 'credits'))
  .post('/organizations/:organizationId/charges', (c) => addAmount(c, 'charges'))
  .post('/organizations/:organizationId/credits/:creditId/take-back', async (c) => {
    const { organizationId, creditId } = c.req.param()
    await actions.takeBack(c.var.operator, organizationId, creditId)
    return c.redirect(organizationUrl(c.var.console, organizationId), 303)
  })
  .post('/organizations/:organizationId/charges/:chargeId/withdraw', async (c) => {
    const { organizationId, chargeId } = c.req.param()
    await actions.withdrawOneOff(c.var.operator, organizationId, chargeId)
    return c.redirect(organizationUrl(c.var.console, organizationId), 303)
  })
