import { Hono } from 'hono'
import { findSuspensions } from '../../auth/customers/suspension-sql.ts'
import { findTrials } from '../../billing/plans/trial-sql.ts'
import { firstRow } from '../../db/results.ts'
import { resourcePath } from '../../model/paths.ts'
import { isOverSpendingLimit } from '../../model/record.ts'
import { listResources } from '../../resources/resource-sql.ts'
import { Badge, Card, Copyable, Notice, Table, Time } from '../../ui/parts.tsx'
import { planNameOf } from '../../ui/plan-names.ts'
import { statusLabelOf } from '../../ui/status-label.ts'
import { LimitNotice, limitUrlOf } from '../limit-notice.tsx'
import { PlanNews, plansOfRecord } from '../plan-news.tsx'
import type { ScopeEnv } from '../scope.tsx'

const PAGE_SIZE = 25

export const extensionsPage = (): Hono<ScopeEnv> =>
  new Hono<ScopeEnv>().get('/', async (c) => {
    const { runtime, scope } = c.var
    const { PUBLIC_URL, FLY_PROVIDER_NAME } = runtime.settings
    const after = c.req.query('after') || undefined
    const { found, trials, suspension } = await runtime.db.batch({
      found: listResources(scope.organizationId, PAGE_SIZE + 1, after),
      trials: findTrials(scope.organizationId),
      suspension: firstRow(findSuspensions([scope.organizationId])),
    })
    if (found.length === 0 && !after && !suspension) {
      return scope.render(
        'Extensions',
        <Card title="No extensions yet">
          <p>
            Make one from your app's folder. Its credentials become secrets of the app, and it appears here.
          </p>
          <Copyable text={`fly ext ${FLY_PROVIDER_NAME} create`} label="the command" />
        </Card>,
      )
    }
    const records = found.slice(0, PAGE_SIZE)
    const next = found.length > PAGE_SIZE ? records.at(-1)?.id : undefined
    return scope.render(
      'Extensions',
      <>
        {suspension && (
          <Notice tone="bad">Your organization is suspended, and cannot order: {suspension.reason}</Notice>
        )}
        {records.some(isOverSpendingLimit) && <LimitNotice url={limitUrlOf(runtime, scope.organizationId)} />}
        <PlanNews plans={runtime.plans} inUse={records.flatMap(plansOfRecord)} trials={trials} />
        <section class="card">
          <Table
            columns={['Name', 'Status', 'Plan', 'Region', 'Created']}
            empty="There are no more extensions."
            rows={records.map((record) => [
              <a href={PUBLIC_URL + resourcePath(record.id)}>
                <b>{record.name}</b>
              </a>,
              <Badge state={statusLabelOf(record)} />,
              planNameOf(runtime.plans, record),
              record.primaryRegion ?? 'Any',
              <Time at={record.createdAt} />,
            ])}
          />
          {(after || next) && (
            <nav class="inline" aria-label="Pages">
              {after && <a href={scope.url}>First page</a>}
              {next && <a href={`${scope.url}?after=${encodeURIComponent(next)}`}>Next page</a>}
            </nav>
          )}
        </section>
      </>,
    )
  })
