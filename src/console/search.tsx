import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { parse } from '../lib/parse.ts'
import type { ResourceRecord } from '../model/record.ts'
import { LISTED_STATUSES, resourceSearch, searchResources } from '../operator/search-sql.ts'
import { Badge, Select, Table, Time } from '../ui/parts.tsx'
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
      planNameOf(c.var.runtime.plans, record),
      <a href={organizationUrl(c.var.console, record.organizationId)}>{record.organizationId}</a>,
      <Time at={record.createdAt} />,
    ])}
  />
)

export const searchPages = new Hono<ConsoleEnv>().get('/search', async (c) => {
  const { runtime, console } = c.var
  const search = parse(resourceSearch, c.req.query())
  const { q = '', status, plan } = search
  const records = await runtime.db.all(searchResources(search, PAGE, { byPrefix: true }))
  const after = records[PAGE - 1]?.id
  return console.render(
    'Search',
    <section class="card">
      <form class="inline" method="get">
        <label class="wide">
          Id, organization id, or the start of a name{' '}
          <input type="search" name="q" value={q} maxlength={255} />
        </label>
        <Select label="Status" name="status" options={LISTED_STATUSES} value={status} any="Any" />
        <Select label="Plan" name="plan" options={Object.keys(runtime.plans)} value={plan} any="Any" />
        <button type="submit">Search</button>
      </form>
      <ResourceTable c={c} records={records} />
      {after && <a href={`?${new URLSearchParams({ ...c.req.query(), after })}`}>Next page</a>}
    </section>,
  )
})
