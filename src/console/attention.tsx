// What needs the operator, each with the action that may mend it.

import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { listHeldUsage } from '../billing/usage/hold-sql.ts'
import { firstRow } from '../db/results.ts'
import type { ErrorGroup, ListedCase } from '../operator/attention/case-sql.ts'
import { findFailedRequests, findFailingSteps, groupCases } from '../operator/attention/case-sql.ts'
import type { ConcernKind } from '../operator/attention/concerns.ts'
import { CONCERNS, casesByKind, listAllCases } from '../operator/attention/concerns.ts'
import { listBelievedDeletions, listWaitingDeletions } from '../operator/attention/deletion-sql.ts'
import { countUnconfirmed } from '../operator/search-sql.ts'
import { Action, Card, Notice, Table, Time } from '../ui/parts.tsx'
import { BelievedDeletions, HeldDeletions, WaitingDeletions } from './deletions.tsx'
import { ErrorGroups, idsOfGroup } from './errors.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { jobUrl, resourceUrl } from './frame.tsx'
import { NAME_COLUMNS, nameCells, OrganizationName, ResourceName, readNames } from './names.tsx'
import { heldUsageCells } from './usage.tsx'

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

function actionOn(
  console: OperatorConsole,
  { kind, id, resourceId = '', resourceName = id }: ListedCase,
): Child {
  if (kind === 'paused-jobs') return <a href={jobUrl(console, id)}>Open the job</a>
  if (!console.canAct) return undefined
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
      return resourceId && button(`${page}/refresh`, 'Queue again')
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
    Resource: ({ resourceId, resourceName }) =>
      resourceId && <ResourceName console={console} id={resourceId} name={resourceName} />,
    Organization: ({ organizationId, organizationName }) =>
      organizationId && <OrganizationName console={console} id={organizationId} name={organizationName} />,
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

export async function attentionPage(c: Context<ConsoleEnv>): Promise<Response> {
  const { runtime, console } = c.var
  const now = Date.now()
  const { cases, holds, stepErrors, requestErrors, waiting, believed, unconfirmed } = await runtime.db.batch({
    cases: listAllCases(runtime, MOST),
    holds: listHeldUsage(MOST),
    unconfirmed: firstRow(countUnconfirmed()),
    waiting: listWaitingDeletions(MOST),
    believed: listBelievedDeletions(now, MOST),
    stepErrors: groupCases(findFailingSteps(now), MOST, EXAMPLES),
    requestErrors: groupCases(findFailedRequests(now), MOST, EXAMPLES),
  })

  const nameOf = await readNames(runtime, [
    ...holds.map(({ resourceId }) => resourceId),
    ...[...stepErrors, ...requestErrors].flatMap(idsOfGroup),
  ])
  const groups: Partial<Record<ConcernKind, ErrorGroup[]>> = {
    failing: stepErrors,
    'failed-requests': requestErrors,
  }

  function tableOf(kind: ConcernKind, ofKind: ListedCase[]): Child {
    if (groups[kind])
      return <ErrorGroups console={console} kind={kind} groups={groups[kind]} nameOf={nameOf} />
    if (kind === 'held-deletions' && console.canAct) return <HeldDeletions console={console} cases={ofKind} />
    if (kind !== 'held-usage') return <Cases console={console} cases={ofKind} />
    const rows = holds.map((hold) => [
      ...nameCells(console, nameOf(hold.resourceId)),
      ...heldUsageCells(console, runtime.plans, hold, nameOf(hold.resourceId).name),
    ])
    return <Table numeric columns={[...NAME_COLUMNS, 'Usage', 'Billed at', 'Action']} rows={rows} empty="" />
  }

  return console.render(
    'Attention',
    <>
      {cases.length + waiting.length + (unconfirmed?.count ?? 0) === 0 && (
        <Notice tone="good">Nothing needs attention.</Notice>
      )}
      {[...casesByKind(cases)].map(([kind, ofKind]) => {
        const { title, advice } = CONCERNS[kind]
        return (
          <Card title={`${title} (${groups[kind]?.length ?? sizeOf(ofKind)})`}>
            <p class="muted">{advice}</p>
            {tableOf(kind, ofKind)}
          </Card>
        )
      })}
      {unconfirmed && unconfirmed.count > 0 && (
        <Card title={`New config not confirmed (${unconfirmed.count})`}>
          <p>
            No admin has said yet that their app has the new config.{' '}
            <a href={console.url('/search?config=unconfirmed')}>List these resources</a>
          </p>
        </Card>
      )}
      <WaitingDeletions console={console} records={waiting} />
      <BelievedDeletions console={console} records={believed} />
    </>,
  )
}
