import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { parse } from '../lib/parse.ts'
import type { ListedAuditEntry } from '../operator/audit-sql.ts'
import { auditFilter, listAudit } from '../operator/audit-sql.ts'
import { Field } from '../ui/forms.tsx'
import { NextPage, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { jobUrl } from './frame.tsx'
import { OrganizationName, ResourceName } from './names.tsx'

const PAGE = 100

function Target({ console, entry }: { console: OperatorConsole; entry: ListedAuditEntry }): Child {
  const { action, target, resourceName, isOrganization, organizationName } = entry
  const isAboutOrganization = /^(organization|credit|charge|fleet)\./.test(action)
  if (isOrganization && isAboutOrganization)
    return <OrganizationName console={console} id={target} name={organizationName} />
  if (resourceName !== undefined) return <ResourceName console={console} id={target} name={resourceName} />
  return target?.startsWith('job-') ? <a href={jobUrl(console, target)}>{target}</a> : target
}

export const auditPage = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>().get('/audit', async (c) => {
    const { runtime, console } = c.var
    const filter = parse(auditFilter, c.req.query())
    const entries = await runtime.db.all(listAudit(filter, PAGE))
    const after = entries[PAGE - 1]?.id
    const isFiltered = Object.values(filter).some((value) => value !== undefined)
    return console.render(
      'Audit',
      <section class="card">
        <form class="inline" method="get">
          <Field label="Customer or resource" name="target" value={filter.target} isWide isOptional />
          <Field
            label="Action, or its start"
            name="action"
            value={filter.action}
            placeholder="credit"
            isOptional
          />
          <Field label="Token" name="token" value={filter.token} isOptional />
          <button type="submit">Filter</button>
        </form>
        <Table
          columns={['When', 'Action', 'Target', 'Detail', 'By']}
          empty={isFiltered ? 'No action matches.' : 'The operator has done nothing yet.'}
          rows={entries.map((entry) => [
            <Time at={entry.at} />,
            entry.action,
            <Target console={console} entry={entry} />,
            <span>
              {entry.detail}
              {entry.error && <span class="bad block">Failed: {entry.error}</span>}
            </span>,
            <span>
              {entry.via}, token <code>{entry.token}</code>
            </span>,
          ])}
        />
        <NextPage query={c.req.query()} after={after}>
          Older
        </NextPage>
      </section>,
    )
  })
