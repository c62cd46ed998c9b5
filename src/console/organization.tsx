// An organization's charges and resources, and its credits.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findOrganization } from '../auth/customers/account-sql.ts'
import { openBill, skipLines } from '../billing/bills/open-bill.ts'
import { creditRequest } from '../billing/credits/give-credit.ts'
import { isRefund } from '../billing/rating/credit-balance.ts'
import { firstRow } from '../db/results.ts'
import { readForm } from '../http/body.ts'
import { parse } from '../lib/parse.ts'
import { formatCents, parseDollars } from '../lib/quantity.ts'
import { randomHex } from '../lib/secrets.ts'
import { dayOf } from '../lib/time.ts'
import { noSuchOrganization } from '../model/refusals.ts'
import * as actions from '../operator/actions.ts'
import { listResources } from '../resources/resource-sql.ts'
import { refusalOf } from '../ui/forms.ts'
import { Action, Card, Facts, Notice, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl } from './frame.tsx'
import { ResourceTable } from './search.tsx'

const MOST_RESOURCES = 50

type Typed = Record<string, string | undefined>

const CreditForm = ({ url, typed }: { url: string; typed: Typed }): Child => (
  <form class="inline" method="post" action={`${url}/credits`}>
    {/* Chosen with the page, so that sending the form twice gives one credit. */}
    <input type="hidden" name="id" value={`console-${randomHex(8)}`} />
    <label>
      Amount in US dollars <input name="amount" value={typed.amount} inputmode="decimal" required />
    </label>
    <label class="wide">
      Reason, which the customer reads <input name="reason" value={typed.reason} maxlength={255} required />
    </label>
    <button class="primary" type="submit">
      Give credit
    </button>
  </form>
)

async function organizationPage(
  c: Context<ConsoleEnv>,
  refusal?: string,
  typed: Typed = {},
): Promise<Response> {
  const { runtime, console } = c.var
  const organizationId = c.req.param('organizationId') ?? ''
  const bill = await openBill(
    runtime,
    { organizationId },
    {
      organization: firstRow(findOrganization(organizationId)),
      records: listResources(organizationId, MOST_RESOURCES),
    },
  )
  const { organization, records } = bill.extraRows
  if (!organization) throw noSuchOrganization()
  const { totalCents, creditCents = 0 } = await skipLines(bill)
  const { credit: balance, limiter } = bill.calculator
  const { limitCents, waivedCents } = limiter.spendingOn(dayOf(bill.range.asOf))
  const url = organizationUrl(console, organizationId)

  return console.render(
    organization.name ?? organizationId,
    <>
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      <section class="card">
        <Facts
          facts={{
            Id: <code>{organizationId}</code>,
            'This month so far': formatCents(totalCents),
            'Credit left': formatCents(creditCents),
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
          columns={['Given', 'Reason', 'Amount', 'Unused']}
          empty="It has had no credit."
          rows={balance.credits.map((credit) => [
            <Time at={credit.createdAt} />,
            credit.reason,
            formatCents(credit.cents),
            balance.leftOf(credit.id) > 0 && !isRefund(credit) ? (
              <Action url={`${url}/credits/${encodeURIComponent(credit.id)}/take-back`}>
                Take back {formatCents(balance.leftOf(credit.id))}
              </Action>
            ) : (
              formatCents(balance.leftOf(credit.id))
            ),
          ])}
        />
        <p class="muted">
          A credit pays for open and later days until it is used up. Only its unused part can be taken back.
        </p>
        <CreditForm url={url} typed={typed} />
      </Card>
    </>,
    refusal ? 400 : 200,
  )
}

export const organizationPages = new Hono<ConsoleEnv>()
  .get('/organizations/:organizationId', (c) => organizationPage(c))
  .post('/organizations/:organizationId/credits/:creditId/take-back', async (c) => {
    const { organizationId, creditId } = c.req.param()
    await actions.takeBack(c.var.operator, organizationId, creditId)
    return c.redirect(organizationUrl(c.var.console, organizationId), 303)
  })
  .post('/organizations/:organizationId/credits', async (c) => {
    const organizationId = c.req.param('organizationId')
    const typed = await readForm(c)
    const refusal = await refusalOf(() =>
      actions.credit(
        c.var.operator,
        organizationId,
        parse(creditRequest, { ...typed, cents: parseDollars(typed.amount ?? '') }),
      ),
    )
    return refusal
      ? organizationPage(c, refusal, typed)
      : c.redirect(organizationUrl(c.var.console, organizationId), 303)
  })
