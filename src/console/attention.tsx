// What needs the operator, each with the action that may mend it.

import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { listHeldUsage } from '../billing/usage/hold-sql.ts'
import { DAY, HOUR, MINUTE } from '../lib/time.ts'
import type { ResourceRecord } from '../model/record.ts'
import {
  groupFailures,
  listFailed,
  listOrphaned,
  listOverdue,
  listStuck,
  listUnbilled,
  listUnreadableUsage,
} from '../operator/attention-sql.ts'
import { listFailedNotices } from '../outbox/notices/notice-sql.ts'
import { listFailedWebhooks } from '../outbox/webhooks/webhook-sql.ts'
import { listHeld } from '../resources/holds/hold-sql.ts'
import { deadlineOf } from '../resources/reconciler/reconcile.ts'
import { Action, Card, Notice, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { resourceUrl } from './frame.tsx'
import { heldUsageRow } from './usage.tsx'

const MOST = 50

const titleOf = (title: string, count: number): string =>
  `${title} (${count === MOST ? `the first ${MOST}` : count})`

const Section = ({
  title,
  advice,
  columns,
  rows,
}: {
  title: string
  advice: string
  columns: string[]
  rows: Child[][]
}): Child =>
  rows.length > 0 && (
    <Card title={titleOf(title, rows.length)}>
      <p class="muted">{advice}</p>
      <Table numeric columns={[...columns, 'Action']} rows={rows} empty="" />
    </Card>
  )

const EXAMPLES = 3

const HeldDeletions = ({
  console,
  records,
}: {
  console: OperatorConsole
  records: ResourceRecord[]
}): Child =>
  records.length > 0 && (
    <Card title={titleOf('Held deletions', records.length)}>
      <p class="muted">
        The backend reports these as gone. If it is mistaken, mend it, and they are released by themselves.
        Confirming erases their secrets and deletes them at Fly.io, for good.
      </p>
      <form class="stack" method="post" action={console.url('/held-deletions/confirm')}>
        <Table
          columns={['Confirm', 'Resource', 'Organization', 'Reported', 'Why it is held']}
          empty=""
          rows={records.map(({ id, name, organizationId, goneAt = 0, holdReason }) => [
            <input type="checkbox" name={`id:${id}`} aria-label={`Confirm ${name}`} checked />,
            <a href={resourceUrl(console, id)}>{name}</a>,
            organizationId,
            <Time at={goneAt} />,
            holdReason,
          ])}
        />
        <div class="inline">
          <label>
            <span>
              Type <b>delete</b> to confirm
            </span>
            <input name="confirmation" required autocomplete="off" autocapitalize="off" />
          </label>
          <button class="bad" type="submit">
            Delete the ticked resources
          </button>
        </div>
      </form>
    </Card>
  )

export async function attentionPage(c: Context<ConsoleEnv>): Promise<Response> {
  const { runtime, console } = c.var
  const now = Date.now()
  const lists = await runtime.db.batch({
    held: listHeld(MOST),
    heldUsage: listHeldUsage(MOST),
    unreadable: listUnreadableUsage(now, MOST),
    failures: groupFailures(now, MOST, EXAMPLES),
    failed: listFailed(MOST),
    stuck: listStuck(now - deadlineOf(runtime.backend) - 5 * MINUTE, now - HOUR, MOST),
    overdue: listOverdue(now - 5 * MINUTE, now, MOST),
    orphaned: listOrphaned(MOST),
    unbilled: listUnbilled(now - 30 * DAY, MOST),
    webhooks: listFailedWebhooks(0, MOST),
    notices: listFailedNotices('', MOST),
  })
  const {
    held,
    heldUsage,
    unreadable,
    failures,
    failed,
    stuck,
    overdue,
    orphaned,
    unbilled,
    webhooks,
    notices,
  } = lists

  const link = (id: string, text: string): Child => <a href={resourceUrl(console, id)}>{text}</a>
  const button = (href: string, text: string): Child => (
    <a class="button small" href={href}>
      {text}
    </a>
  )
  const rowOf = ({ id, name, organizationId }: ResourceRecord, detail: Child, action: Child): Child[] => [
    link(id, name),
    organizationId,
    detail,
    action,
  ]
  const retry = ({ id, name }: ResourceRecord, verb: string): Child => (
    <Action url={`${resourceUrl(console, id)}/retry`} label={`${verb}: ${name}`}>
      {verb}
    </Action>
  )
  const refresh = ({ id, name }: ResourceRecord, verb: string): Child => (
    <Action url={`${resourceUrl(console, id)}/refresh`} label={`${verb}: ${name}`}>
      {verb}
    </Action>
  )
  const resend = (path: string): Child => <Action url={console.url(`${path}/resend`)}>Resend</Action>
  const about = (detail: string): string[] => ['Resource', 'Organization', detail]

  return console.render(
    'Attention',
    <>
      {Object.values(lists).every((list) => list.length === 0) && (
        <Notice tone="good">Nothing needs attention.</Notice>
      )}
      <HeldDeletions console={console} records={held} />
      <Section
        title="Held usage"
        advice="These readings are far larger than usual, and are not billed yet. A lower reading replaces one."
        columns={['Resource', 'Usage', 'Billed at']}
        rows={heldUsage.map((hold) => heldUsageRow(console, runtime.plans, hold))}
      />
      <Section
        title="Unreadable usage"
        advice="This usage is not being billed. It is billed late once the backend reports it properly."
        columns={['Resource', 'Error', 'Since']}
        rows={unreadable.map(({ id, error, failingSince }) => [
          link(id, id),
          error,
          <Time at={failingSince} />,
          <Action url={`${resourceUrl(console, id)}/refresh`} label={`Read again: ${id}`}>
            Read again
          </Action>,
        ])}
      />
      <Section
        title="Backend errors"
        advice="The backend keeps throwing these. Steps are retried, and customers do not see the messages."
        columns={['Error', 'Resources', 'Since']}
        rows={failures.map(({ error, count, since, ids }) => [
          error,
          count,
          <Time at={since} />,
          <span>
            {(JSON.parse(ids) as string[]).map((id) => (
              <span class="block">{link(id, id)}</span>
            ))}
          </span>,
        ])}
      />
      <Section
        title="Failed"
        advice="Their customers see these errors."
        columns={about('Error')}
        rows={failed.map((record) => rowOf(record, record.errorMessage, retry(record, 'Retry')))}
      />
      <Section
        title="Stuck"
        advice="Pending past the deadline, or deleted over an hour ago and still not destroyed. Its page shows the last error."
        columns={about('State')}
        rows={stuck.map((record) =>
          rowOf(record, `${record.status}, after ${record.attempts} tries`, refresh(record, 'Try now')),
        )}
      />
      <Section
        title="Overdue"
        advice="Their work has waited over five minutes. The queue or the cron trigger may not be running."
        columns={about('State')}
        rows={overdue.map((record) => rowOf(record, record.status, refresh(record, 'Queue again')))}
      />
      <Section
        title="Orphaned"
        advice="Fly.io does not know these, so they are no longer charged. Check with Fly.io before you delete one."
        columns={about('Since')}
        rows={orphaned.map((record) =>
          rowOf(
            record,
            <Time at={record.disownedAt ?? now} />,
            button(`${resourceUrl(console, record.id)}#delete`, 'Delete…'),
          ),
        )}
      />
      <Section
        title="Usage that may be unbilled"
        advice="These were destroyed in the last 30 days with their last usage unread."
        columns={about('From')}
        rows={unbilled.map((record) =>
          rowOf(
            record,
            <Time at={record.unbilledSince ?? now} />,
            button(resourceUrl(console, record.id), 'Inspect'),
          ),
        )}
      />
      <Section
        title="Failed webhooks"
        advice="Fly.io has missed these changes. A resend carries the resource's present state."
        columns={['Resource', 'Webhook', 'Error']}
        rows={webhooks.map(({ id, resourceId, action, lastError }) => [
          link(resourceId, resourceId),
          action,
          lastError,
          resend(`/webhooks/${id}`),
        ])}
      />
      <Section
        title="Failed notices"
        advice="Customers have not had these."
        columns={['Subject', 'Organization', 'Error']}
        rows={notices.map(({ id, subject, organizationId, lastError }) => [
          subject,
          organizationId,
          lastError,
          resend(`/notices/${id}`),
        ])}
      />
    </>,
  )
}
