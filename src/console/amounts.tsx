import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { findOrganization } from '../auth/customers/account-sql.ts'
import { canWithdraw } from '../billing/charges/one-off.ts'
import type { CreditRequest } from '../billing/credits/give-credit.ts'
import { creditRequest, parseCreditDollars } from '../billing/credits/give-credit.ts'
import { reclaimableOf } from '../billing/credits/take-back.ts'
import { parse } from '../lib/parse.ts'
import { formatCents } from '../lib/quantity.ts'
import { randomHex } from '../lib/secrets.ts'
import { noSuchOrganization } from '../model/refusals.ts'
import type { Profile } from '../operator/organizations/profile.ts'
import type { Refused, Typed } from '../ui/forms.tsx'
import { Field, Hidden, refusedIn } from '../ui/forms.tsx'
import { Action, Card, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { organizationUrl } from './frame.tsx'

// An organization's credits and one-off charges.

export type AmountKind = 'credits' | 'charges'

const WORDS = {
  credits: {
    amount: 'Amount in US dollars',
    reason: 'Reason, which the customer reads',
    noun: 'credit',
    verb: 'Give',
  },
  charges: {
    amount: 'Charge in US dollars',
    reason: 'What it is for, as on the bill',
    noun: 'charge',
    verb: 'Add',
  },
}

interface AmountsProps {
  console: OperatorConsole
  url: string
  profile: Profile
  refused?: Refused
}

const AmountForm = ({ console, url, kind, refused }: AmountsProps & { kind: AmountKind }): Child =>
  console.canAct && (
    <form class="inline" method="get" action={`${url}/${kind}`}>
      <Field
        label={WORDS[kind].amount}
        name="amount"
        inputmode="decimal"
        refused={refusedIn(kind, refused)}
      />
      <Field label={WORDS[kind].reason} name="reason" isWide refused={refusedIn(kind, refused)} />
      <button type="submit">Preview the {WORDS[kind].noun}</button>
    </form>
  )

export function Credits(props: AmountsProps): Child {
  const {
    console,
    url,
    profile: { credits, openDays },
  } = props
  return (
    <Card title="Credits">
      <Table
        numeric
        columns={['Given', 'Reason', 'Amount', 'Unused', 'Action']}
        empty="It has had no credit."
        rows={credits.map(({ id, createdAt, reason, cents, takenBackCents }) => [
          <Time at={createdAt} />,
          reason,
          formatCents(cents),
          takenBackCents === undefined
            ? formatCents(openDays.accountant.balance.leftOf(id))
            : `${formatCents(takenBackCents)} taken back`,
          console.canAct && reclaimableOf(openDays, id) > 0 && (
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
      <AmountForm {...props} kind="credits" />
    </Card>
  )
}

export function Charges(props: AmountsProps): Child {
  const { console, url, profile } = props
  return (
    <Card title="One-off charges">
      <Table
        numeric
        columns={['Day', 'For', 'Amount', 'Action']}
        empty="It has had no one-off charge."
        rows={profile.charges.map((charge) => [
          charge.day,
          charge.reason,
          formatCents(charge.cents),
          console.canAct && canWithdraw(charge) && (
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
      <AmountForm {...props} kind="charges" />
    </Card>
  )
}

export const amountOf = ({ id, amount = '', reason }: Typed): CreditRequest =>
  parse(creditRequest, { id, reason, cents: parseCreditDollars(amount) })

export async function previewAmount(
  c: Context<ConsoleEnv>,
  kind: AmountKind,
  organizationId: string,
  typed: Typed,
): Promise<Response> {
  const { runtime, console } = c.var
  // The id is chosen with the page, so that sending the form twice acts once.
  const { id, cents, reason } = amountOf({ ...typed, id: `console-${randomHex(8)}` })
  const organization = await runtime.db.first(findOrganization(organizationId))
  if (!organization) throw noSuchOrganization()
  const { noun, verb } = WORDS[kind]
  return console.render(
    `${verb} a ${noun}`,
    <form class="card" method="post" action={`${organizationUrl(console, organizationId)}/${kind}`}>
      <p>
        {organization.name ?? organizationId} gets a {noun} of <b>{formatCents(cents)}</b>.
      </p>
      <p class="muted">Nothing has been changed yet. The customer will read: {reason}</p>
      <Hidden fields={{ id, amount: formatCents(cents), reason }} />
      <button class="primary" type="submit">
        {verb} the {noun} of {formatCents(cents)}
      </button>
    </form>,
  )
}
