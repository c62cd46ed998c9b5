// An organization's page, which should answer any ticket about it.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import type { Trial } from '../billing/rating/facts.ts'
import { badRequest } from '../lib/http-errors.ts'
import { parse } from '../lib/parse.ts'
import { countOf, formatCents } from '../lib/quantity.ts'
import { formatTime } from '../lib/time.ts'
import { findPlan } from '../model/plan.ts'
import * as actions from '../operator/actions.ts'
import type { Profile } from '../operator/organizations/profile.ts'
import { MOST_LISTED, readProfile } from '../operator/organizations/profile.ts'
import type { Runtime } from '../runtime.ts'
import { DeleteForm } from '../ui/delete-form.tsx'
import { describeErasure } from '../ui/erasure.ts'
import type { Refused } from '../ui/forms.tsx'
import { RefusalNotice } from '../ui/forms.tsx'
import { Action, Badge, Card, Facts, Notice, Table, Time } from '../ui/parts.tsx'
import { amountOf, Charges, Credits, previewAmount } from './amounts.tsx'
import { billCsv, billOf } from './bill.tsx'
import { formsOf } from './form-handler.ts'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl } from './frame.tsx'
import { SuspensionForm } from './resource-forms.tsx'
import { ResourceTable } from './search.tsx'

const centsOrNone = (cents: number | undefined): string => (cents === undefined ? 'None' : formatCents(cents))

function factsOf({ plans }: Runtime, profile: Profile): Record<string, Child> {
  const { organization, spending, trials, lastRead } = profile
  const describe = ({ plan, endsAt }: Trial): string =>
    `${findPlan(plans, plan)?.label ?? plan}, ${endsAt > Date.now() ? 'until' : 'ended'} ${formatTime(endsAt)}`
  return {
    Id: <code>{organization.id}</code>,
    'Its admins’ address': organization.email ?? 'Not known',
    'This month so far': formatCents(profile.monthCents),
    'Credit left': formatCents(profile.openDays.accountant.balance.cents),
    'Spending limit': centsOrNone(spending.limitCents),
    'Used beyond it this month, at your cost': formatCents(spending.waivedCents),
    'Spending alert': centsOrNone(profile.alertCents),
    Trial: trials.map(describe).join('; ') || 'None',
    'Fly.io last read its bill': lastRead
      ? `${formatTime(lastRead.readAt)}, up to ${lastRead.readTo}`
      : 'No reading is recorded',
    'Closed charges that Fly.io has not read':
      profile.unread.length === 0
        ? 'None'
        : profile.unread.map(({ firstDay, lastDay, cents }) => (
            <span class="block warn">
              {formatCents(cents)}, from {firstDay} to {lastDay}
            </span>
          )),
  }
}

const Members = ({ members }: Profile): Child => (
  <Card title="Members">
    <Table
      columns={['Address', 'Name', 'Role', 'Id']}
      empty="No member is known."
      rows={members.map(({ id, name, email, role }) => [email, name, role, <code>{id}</code>])}
    />
    <p class="muted">These are the people who have ordered or signed in, as Fly.io gave them then.</p>
  </Card>
)

const Notices = ({ notices }: Profile): Child => (
  <Card title="Notices">
    <Table
      columns={['When', 'Notice', 'State']}
      empty="It has been sent no notice."
      rows={notices.map(({ createdAt, subject, text, state, lastError }) => [
        <Time at={createdAt} />,
        <details>
          <summary>{subject}</summary>
          <p class="lines">{text}</p>
        </details>,
        <span>
          <Badge state={state} /> {lastError}
        </span>,
      ])}
    />
  </Card>
)

const Measures = ({ url, profile, refused }: { url: string; profile: Profile; refused?: Refused }): Child => (
  <>
    <Card title="Suspend the whole organization">
      <p class="muted">A suspension cuts off all of its resources, and refuses its orders.</p>
      {profile.suspension === undefined ? (
        <SuspensionForm url={url} refused={refused} />
      ) : (
        <Action url={`${url}/resume`}>Resume</Action>
      )}
    </Card>
    <Card title="Erase">
      <p class="muted">
        Its names and addresses can be erased once its resources are destroyed, and its last day with charges
        has closed, at 01:00 UTC. Amounts and ids stay.
      </p>
      <form method="get" action={`${url}/erase`}>
        <button type="submit">Preview the erasure</button>
      </form>
    </Card>
  </>
)

async function organizationPage(c: Context<ConsoleEnv>, refused?: Refused): Promise<Response> {
  const { runtime, console } = c.var
  const id = c.req.param('id') ?? ''
  const profile = await readProfile(runtime, id)
  const { organization, suspension, erasedAt, records } = profile
  const url = organizationUrl(console, id)
  return console.render(
    organization.name ?? id,
    <>
      <RefusalNotice refused={refused} />
      {erasedAt !== undefined && (
        <Notice tone="warn">
          It was erased at {formatTime(erasedAt)}. Names, members and notices from before then are gone.
        </Notice>
      )}
      {suspension !== undefined && <Notice tone="bad">It is suspended: {suspension}</Notice>}
      <section class="card">
        <Facts facts={factsOf(runtime, profile)} />
        <a href={console.url(`/audit?${new URLSearchParams({ target: id })}`)}>
          What the operator has done to it
        </a>
      </section>
      <Card title="Resources">
        <ResourceTable c={c} records={records} />
        {records.length === MOST_LISTED && (
          <a href={console.url(`/search?${new URLSearchParams({ organization_id: id })}`)}>All of them</a>
        )}
      </Card>
      {await billOf(c, id)}
      <Credits {...{ console, url, profile, refused }} />
      <Charges {...{ console, url, profile, refused }} />
      <Members {...profile} />
      <Notices {...profile} />
      {console.canAct && <Measures {...{ url, profile, refused }} />}
    </>,
    refused ? 400 : 200,
  )
}

async function erasurePage(c: Context<ConsoleEnv>, id: string): Promise<Response> {
  const { operator, console } = c.var
  const erasure = await actions.erase(operator, id, true)
  return console.render(
    'Erase an organization',
    <section class="card">
      <p>{describeErasure(erasure)} It cannot be undone.</p>
      <DeleteForm url={`${organizationUrl(console, id)}/erase`} name={id} verb="Erase it" />
    </section>,
  )
}

const form = formsOf(organizationPage, organizationUrl)

export const organizationPages = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>()
    .basePath('/organizations/:id')
    .get('/', (c) => organizationPage(c))
    .get('/bill.csv', billCsv)
    .get('/bill', (c) =>
      c.redirect(organizationUrl(c.var.console, c.req.param('id')) + new URL(c.req.url).search),
    )
    .get(
      '/credits',
      form('credits', (c, id, typed) => previewAmount(c, 'credits', id, typed)),
    )
    .post(
      '/credits',
      form('credits', async (c, id, typed) => {
        const { cents } = await actions.credit(c.var.operator, id, amountOf(typed))
        return `It has been given a credit of ${formatCents(cents)}.`
      }),
    )
    .get(
      '/charges',
      form('charges', (c, id, typed) => previewAmount(c, 'charges', id, typed)),
    )
    .post(
      '/charges',
      form('charges', async (c, id, typed) => {
        const { cents } = await actions.charge(c.var.operator, id, amountOf(typed))
        return `It has been charged ${formatCents(cents)}.`
      }),
    )
    .post(
      '/credits/:creditId/take-back',
      form(
        'take-back',
        async (c, id) =>
          `Took back ${formatCents(await actions.takeBack(c.var.operator, id, c.req.param('creditId') ?? ''))}.`,
      ),
    )
    .post(
      '/charges/:chargeId/withdraw',
      form('withdraw', async (c, id) => {
        const { cents } = await actions.withdrawOneOff(c.var.operator, id, c.req.param('chargeId') ?? '')
        return `Withdrew the charge of ${formatCents(cents)}.`
      }),
    )
    .post(
      '/suspend',
      form('suspend', async (c, id, typed) => {
        const { total } = await actions.suspendOrganization(
          c.var.operator,
          id,
          parse(actions.suspensionRequest, typed).reason,
        )
        return `It is suspended, with ${countOf(total, 'resource')}.`
      }),
    )
    .post(
      '/resume',
      form('resume', async (c, id) => {
        await actions.resumeOrganization(c.var.operator, id)
        return 'It can order again, and the resources that were suspended with it are being resumed.'
      }),
    )
    .get('/erase', form('erase', erasurePage))
    .post(
      '/erase',
      form('erase', async (c, id, { name }) => {
        if (name?.trim() !== id) throw badRequest("That is not the organization's id, so nothing was erased.")
        return describeErasure(await actions.erase(c.var.operator, id))
      }),
    )
