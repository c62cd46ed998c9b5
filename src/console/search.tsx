import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { parse } from '../lib/parse.ts'
import type { NamedRecord } from '../operator/search-sql.ts'
import {
  LISTED_STATUSES,
  resourceSearch,
  searchOrganizations,
  searchResources,
} from '../operator/search-sql.ts'
import { Badge, Card, NextPage, Select, Table, Time } from '../ui/parts.tsx'
import { planNameOf } from '../ui/plan-names.ts'
import { statusLabelOf } from '../ui/status-label.ts'
import type { ConsoleEnv } from './frame.tsx'
import { NAME_COLUMNS, nameCells, OrganizationName } from './names.tsx'

const PAGE = 50
const MOST_ORGANIZATIONS = 20

export const ResourceTable = ({ c, records }: { c: Context<ConsoleEnv>; records: NamedRecord[] }): Child => (
  <Table
    columns={[...NAME_COLUMNS, 'Status', 'Plan', 'Created']}
    empty="No resource matches."
    rows={records.map((record) => [
      ...nameCells(c.var.console, record),
      <span>
        <Badge state={statusLabelOf(record)} />
        {record.configChangedAt !== undefined && record.deletedAt === undefined && (
          <small class="warn block">New config not confirmed</small>
        )}
      </span>,
      planNameOf(c.var.runtime.plans, record),
      <Time at={record.createdAt} />,
    ])}
  />
)

export const searchPages = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>().get('/search', async (c) => {
    const { runtime, console } = c.var
    const search = parse(resourceSearch, c.req.query())
    const { q, status, plan, config, after } = search
    const { records, organizations } = await runtime.db.batch({
      records: searchResources(search, PAGE),
      organizations:
        q === undefined || after !== undefined ? undefined : searchOrganizations({ q }, MOST_ORGANIZATIONS),
    })
    return console.render(
      'Search',
      <>
        <form class="card inline" method="get">
          <label class="wide">
            An id, or the start of a name or an email address{' '}
            <input type="search" name="q" value={q} maxlength={255} />
          </label>
          <Select label="Status" name="status" options={LISTED_STATUSES} value={status} any="Any" />
          <Select label="Plan" name="plan" options={Object.keys(runtime.plans)} value={plan} any="Any" />
          <Select label="New config" name="config" options={['unconfirmed']} value={config} any="Any" />
          <button type="submit">Search</button>
        </form>
        {organizations.length > 0 && (
          <Card
            title={
              organizations.length === MOST_ORGANIZATIONS
                ? `The first ${MOST_ORGANIZATIONS} organizations`
                : 'Organizations'
            }
          >
            <Table
              columns={['Organization', 'Its admins’ address']}
              empty=""
              rows={organizations.map(({ id, name, email }) => [
                <OrganizationName console={console} id={id} name={name} />,
                email,
              ])}
            />
          </Card>
        )}
        {q?.includes('@') && organizations.length + records.length === 0 && (
          <p class="muted">
            The provider knows only the addresses of people who have ordered or signed in. Ask for the name of
            the organization or an extension.
          </p>
        )}
        <Card title="Resources">
          <ResourceTable c={c} records={records} />
          <NextPage query={c.req.query()} after={records[PAGE - 1]?.id} />
        </Card>
      </>,
    )
  })
