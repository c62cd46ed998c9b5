// The backend's errors: in groups, and those of one resource.

import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { parse } from '../lib/parse.ts'
import type { ErrorGroup } from '../operator/attention/case-sql.ts'
import type { ConcernKind } from '../operator/attention/concerns.ts'
import { errorGroupQuery, listErrorGroup } from '../operator/attention/concerns.ts'
import type { BackendError } from '../resources/errors/error-sql.ts'
import { isStillFailing } from '../resources/errors/error-sql.ts'
import { Card, NextPage, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { resourceUrl } from './frame.tsx'
import { NAME_COLUMNS, nameCells, readNames } from './names.tsx'

const PAGE = 100

interface GroupsProps {
  console: OperatorConsole
  kind: ConcernKind
  groups: ErrorGroup[]
  nameOf(id: string): { name: string }
}

export const idsOfGroup = ({ ids }: ErrorGroup): string[] => JSON.parse(ids)

export const ErrorGroups = ({ console, kind, groups, nameOf }: GroupsProps): Child => (
  <Table
    columns={['Error', 'Resources', 'Since', 'Examples']}
    empty=""
    rows={groups.map((group) => {
      const ids = idsOfGroup(group)
      return [
        group.error,
        group.count,
        <Time at={group.since} />,
        <span>
          {ids.map((id) => (
            <a class="block" href={resourceUrl(console, id)}>
              {nameOf(id).name}
            </a>
          ))}
          {group.count > ids.length && (
            <a href={console.url(`/errors?${new URLSearchParams({ kind, like: ids[0] ?? '' })}`)}>
              All {group.count}
            </a>
          )}
        </span>,
      ]
    })}
  />
)

export const errorGroupPage = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>().get('/errors', async (c) => {
    const { runtime, console } = c.var
    const cases = await listErrorGroup(runtime, parse(errorGroupQuery, c.req.query()), PAGE)
    const nameOf = await readNames(
      runtime,
      cases.map(({ id }) => id),
    )
    return console.render(
      'Resources with one error',
      <section class="card">
        <Table
          columns={[...NAME_COLUMNS, 'Error']}
          empty="The resource that stood for this group no longer has the error. Attention has the groups as they now are."
          rows={cases.map(({ id, detail }) => [...nameCells(console, nameOf(id)), detail])}
        />
        <NextPage query={c.req.query()} after={cases[PAGE - 1]?.id} />
      </section>,
    )
  })

export const Errors = ({ errors }: { errors: BackendError[] }): Child =>
  errors.length > 0 && (
    <Card title="The backend's last errors">
      <Table
        columns={['When', 'In', 'Error', 'State']}
        empty=""
        rows={errors.map((error) => [
          <Time at={error.failedAt} />,
          error.source,
          error.error,
          isStillFailing(error, Date.now()) ? (
            <span>
              Failing since <Time at={error.failingSince} />
            </span>
          ) : (
            'Over'
          ),
        ])}
      />
    </Card>
  )
