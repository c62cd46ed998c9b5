// What needs the operator, each with the action that may mend it.

import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { listHeldUsage } from '../billing/usage/hold-sql.ts'
import type { ErrorGroup, ListedCase } from '../operator/attention/case-sql.ts'
import { findFailedRequests, findFailingSteps, groupCases } from '../operator/attention/case-sql.ts'
import type { ConcernKind } from '../operator/attention/concerns.ts'
import { CONCERNS, casesByKind, listAllCases } from '../operator/attention/concerns.ts'
import { listBelievedDeletions, listWaitingDeletions } from '../operator/attention/deletion-sql.ts'
import { Action, Card, Notice, Table, Time } from '../ui/parts.tsx'
import { BelievedDeletions, HeldDeletions, WaitingDeletions } from './deletions.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { resourceUrl } from './frame.tsx'
import { heldUsageRow } from './usage.tsx'

const MOST = 50
const EXAMPLES = 3

interface Listing {
  console: OperatorConsole
  cases: ListedCase[]
}

function sizeOf(cases: ListedCase[]): string {
  const count = cases[0]?.count ?? 0
  return count > cases.length ? `the first ${cases.length} of ${count}` : String(count)
}

const linkTo = (console: OperatorConsole, id: string | undefined, name = id): Child =>
  id && <a href={resourceUrl(console, id)}>{name}</a>

function actionOn(
  console: OperatorConsole,
  { kind, id, resourceId = '', resourceName = id }: ListedCase,
): Child {
  const page = resourceUrl(console, resourceId)
  const button = (url: string, verb: string): Child => (
    <Action url={url} label={`${verb}: ${resourceName}`}>
      {verb}
    </Action>
  )
  switch (kind) {
    case 'unreadable-usage':
      return button(`${page}/refresh`, 'Read again')
    case 'failed-resources':
      return button(`${page}/retry`, 'Retry')
    case 'clean-up':
      return button(`${page}/refresh`, 'Try now')
    case 'overdue':
      return button(`${page}/refresh`, 'Queue again')
    case 'failed-webhooks':
      return button(console.url(`/webhooks/${id}/resend`), 'Resend')
    case 'failed-notices':
      return button(console.url(`/notices/${id}/resend`), 'Resend')
    case 'orphaned':
      return (
        <a class="button small" href={`${page}#delete`}>
          Delete…
        </a>
      )
  }
}

/** A column that is empty for every case is left out. */
function Cases({ console, cases }: Listing): Child {
  const cells: Record<string, (listed: ListedCase) => Child> = {
    Resource: ({ resourceId, resourceName }) => linkTo(console, resourceId, resourceName),
    Organization: ({ organizationId }) => organizationId,
    What: ({ detail }) => detail,
    Since: ({ since }) => since && <Time at={since} />,
    Action: (listed) => actionOn(console, listed),
  }
  const filled = Object.entries(cells).filter(([, cellOf]) => cases.some(cellOf))
  const rows = cases.map((listed) => filled.map(([, cellOf]) => cellOf(listed)))
  return (
    <Table
      numeric={'Action' in Object.fromEntries(filled)}
      columns={filled.map(([column]) => column)}
      rows={rows}
      empty=""
    />
  )
}

const ErrorGroups = ({ console, groups }: { console: OperatorConsole; groups: ErrorGroup[] }): Child => (
  <Table
    columns={['Error', 'Resources', 'Since', 'Examples']}
    empty=""
    rows={groups.map(({ error, count, since, ids }) => [
      error,
      count,
      <Time at={since} />,
      <span>
        {(JSON.parse(ids) as string[]).map((id) => (
          <span class="block">{linkTo(console, id)}</span>
        ))}
      </span>,
    ])}
  />
)

export async function attentionPage(c: Context<ConsoleEnv>): Promise<Response> {
  const { runtime, console } = c.var
  const now = Date.now()
  const { cases, holds, stepErrors, requestErrors, waiting, believed } = await runtime.db.batch({
    cases: listAllCases(runtime, MOST),
    holds: listHeldUsage(MOST),
    waiting: listWaitingDeletions(MOST),
    believed: listBelievedDeletions(now, MOST),
    stepErrors: groupCases(findFailingSteps(now), MOST, EXAMPLES),
    requestErrors: groupCases(findFailedRequests(now), MOST, EXAMPLES),
  })

  const groups: Partial<Record<ConcernKind, ErrorGroup[]>> = {
    failing: stepErrors,
    'failed-requests': requestErrors,
  }

  function tableOf(kind: ConcernKind, ofKind: ListedCase[]): Child {
    if (groups[kind]) return <ErrorGroups console={console} groups={groups[kind]} />
    if (kind === 'held-deletions') return <HeldDeletions console={console} cases={ofKind} />
    if (kind !== 'held-usage') return <Cases console={console} cases={ofKind} />
    const rows = holds.map((hold) => heldUsageRow(console, runtime.plans, hold))
    return <Table numeric columns={['Resource', 'Usage', 'Billed at', 'Action']} rows={rows} empty="" />
  }

  return console.render(
    'Attention',
    <>
      {cases.length + waiting.length === 0 && <Notice tone="good">Nothing needs attention.</Notice>}
      {[...casesByKind(cases)].map(([kind, ofKind]) => {
        const { title, advice } = CONCERNS[kind]
        return (
          <Card title={`${title} (${groups[kind]?.length ?? sizeOf(ofKind)})`}>
            <p class="muted">{advice}</p>
            {tableOf(kind, ofKind)}
          </Card>
        )
      })}
      <WaitingDeletions console={console} records={waiting} />
      <BelievedDeletions console={console} records={believed} />
    </>,
  )
}
