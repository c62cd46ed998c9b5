// Finding resources, and one resource's page. Nothing here opens a sealed value.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findLiveResource, findResource } from '../db/resource-lookup-sql.ts'
import { parse } from '../lib/parse.ts'
import type { ResourceRecord } from '../model/record.ts'
import { STATUSES } from '../model/record.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { resourceSearch, searchResources } from '../operator/search-sql.ts'
import { deleteAsOperator } from '../resources/changes/delete.ts'
import { retryOrRefresh } from '../resources/changes/retry.ts'
import { canRetry } from '../resources/phase.ts'
import { DeleteForm, isConfirmed, NOT_CONFIRMED } from '../ui/delete-form.tsx'
import { findHistory, History } from '../ui/history.tsx'
import { Action, Badge, Facts, Notice, Table, Time } from '../ui/parts.tsx'
import { planNameOf } from '../ui/plan-names.ts'
import { statusLabelOf } from '../ui/status-label.ts'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl, resourceUrl } from './frame.tsx'

const PAGE = 50

export const ResourceTable = ({
  c,
  records,
}: {
  c: Context<ConsoleEnv>
  records: ResourceRecord[]
}): Child => (
  <Table
    columns={['Name', 'Status', 'Plan', 'Organization', 'Created']}
    empty="No resource matches."
    rows={records.map((record) => [
      <a href={resourceUrl(c.var.console, record.id)}>{record.name}</a>,
      <Badge state={statusLabelOf(record)} />,
      planNameOf(c.var.runtime.backend.plans, record),
      <a href={organizationUrl(c.var.console, record.organizationId)}>{record.organizationId}</a>,
      <Time at={record.createdAt} />,
    ])}
  />
)

async function searchPage(c: Context<ConsoleEnv>): Promise<Response> {
  const search = parse(resourceSearch, c.req.query())
  const { q = '', status } = search
  const records = await c.var.runtime.db.all(searchResources(search, PAGE, { byPrefix: true }))
  const after = records[PAGE - 1]?.id
  return c.var.console.render(
    'Search',
    <section class="card">
      <form class="inline" method="get">
        <label class="wide">
          Id, organization id, or the start of a name{' '}
          <input type="search" name="q" value={q} maxlength={255} />
        </label>
        <label>
          Status
          <select name="status">
            <option value="">Any</option>
            {STATUSES.map((name) => (
              <option selected={name === status}>{name}</option>
            ))}
          </select>
        </label>
        <button type="submit">Search</button>
      </form>
      <ResourceTable c={c} records={records} />
      {after && <a href={`?${new URLSearchParams({ q, status: status ?? '', after })}`}>Next page</a>}
    </section>,
  )
}

async function resourcePage(c: Context<ConsoleEnv>, refusal?: string): Promise<Response> {
  const { runtime, console } = c.var
  const id = c.req.param('resourceId') ?? ''
  const [[record], ...history] = await runtime.db.batch(findResource(id), ...findHistory(id))
  if (!record) throw noSuchExtension()

  const url = resourceUrl(console, id)
  const times = {
    Created: record.createdAt,
    'Next reconcile': record.dueAt,
    Orphaned: record.disownedAt,
    'Unbilled since': record.unbilledSince,
    Deleted: record.deletedAt,
  }
  const facts = {
    Status: <Badge state={statusLabelOf(record)} />,
    Id: <code>{id}</code>,
    Organization: <a href={organizationUrl(console, record.organizationId)}>{record.organizationId}</a>,
    Plan: planNameOf(runtime.backend.plans, record),
    Regions: [record.primaryRegion ?? 'Any', ...JSON.parse(record.readRegions)].join(', '),
    ...Object.fromEntries(
      Object.entries(times).flatMap(([name, at]) => (at === undefined ? [] : [[name, <Time at={at} />]])),
    ),
  }
  return console.render(
    record.name,
    <>
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      {record.errorMessage && <Notice tone="bad">{record.errorMessage}</Notice>}
      <section class="card">
        <Facts facts={facts} />
        {record.status !== 'deleted' && (
          <Action url={`${url}/retry`}>{canRetry(record) ? 'Retry' : 'Reconcile now'}</Action>
        )}
      </section>
      <History rows={history} />
      {record.deletedAt === undefined && (
        <section class="card" id="delete">
          <h2>Delete</h2>
          <p>
            This erases the customer's data, ends their credentials and tells Fly.io. It cannot be undone.
          </p>
          <DeleteForm url={url} name={record.name} />
        </section>
      )}
    </>,
    refusal ? 400 : 200,
  )
}

export const resourcePages = new Hono<ConsoleEnv>()
  .get('/search', searchPage)
  .get('/resources/:resourceId', (c) => resourcePage(c))
  .post('/resources/:resourceId/retry', async (c) => {
    const id = c.req.param('resourceId')
    await retryOrRefresh(c.var.runtime, id)
    return c.redirect(resourceUrl(c.var.console, id), 303)
  })
  .post('/resources/:resourceId/delete', async (c) => {
    const { runtime, console } = c.var
    const record = await runtime.db.first(findLiveResource(c.req.param('resourceId')))
    if (!record) throw noSuchExtension()
    if (!(await isConfirmed(c, record))) return resourcePage(c, NOT_CONFIRMED)
    await deleteAsOperator(runtime, record.id)
    return c.redirect(resourceUrl(console, record.id), 303)
  })
