import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findTrials } from '../../billing/plans/trial-sql.ts'
import { findForQuotas, quotaUsageOf } from '../../billing/quotas/quota-usage.ts'
import { allowanceWarnings } from '../../billing/quotas/warnings.ts'
import { firstRow } from '../../db/results.ts'
import { isHttpError } from '../../lib/http-errors.ts'
import { SECOND, TIMED_OUT, within } from '../../lib/time.ts'
import type { Resource } from '../../model/backend.ts'
import { Refusal } from '../../model/signals.ts'
import { openResource, secretValuesOf } from '../../resources/open-resource.ts'
import type { Runtime } from '../../runtime.ts'
import { Facts, Live, Notice, Time } from '../../ui/parts.tsx'
import { planNameOf } from '../../ui/plan-names.ts'
import { Allowances, AllowanceWarnings, LastRead } from '../allowances.tsx'
import { PlanNews, plansOfRecord } from '../plan-news.tsx'
import { findOwnTokens, hasRevokedToken, RevokedNotice } from '../revoked-notice.tsx'
import type { ResourceEnv, Scope } from '../scope.tsx'

const PANEL_TIMEOUT = 5 * SECOND

/** A panel that fails or hangs must not take the rest of the page with it. */
async function panelOf(
  runtime: Runtime,
  scope: Scope,
  resource: Resource,
  query: URLSearchParams,
): Promise<Child> {
  const { backend, env } = runtime
  if (!backend.panel) return undefined
  const log = runtime.log.with({}, secretValuesOf(resource))
  const context = { env, log, query, isAdmin: scope.isAdmin, customer: scope.customer }
  try {
    const panel = await within(PANEL_TIMEOUT, Promise.resolve(backend.panel(resource, context)))
    if (panel !== TIMED_OUT) return panel
    log.warn('panel timed out')
  } catch (error) {
    if (error instanceof Refusal || isHttpError(error)) return <Notice tone="bad">{error.message}</Notice>
    log.error('panel failed', { error })
  }
  return <Notice tone="warn">Part of this page could not be loaded. Reload to try again.</Notice>
}

export const overviewPage = (): Hono<ResourceEnv> =>
  new Hono<ResourceEnv>().get('/', async (c) => {
    const { runtime, scope } = c.var
    const { record } = scope
    const { resource, secrets } = await openResource(runtime, record)
    const now = Date.now()
    const { current, trials, tokens } = await runtime.db.batch({
      current: firstRow(findForQuotas(runtime, record.id, now)),
      trials: findTrials(record.organizationId),
      tokens: secrets.tokenIds.length > 0 ? findOwnTokens(record) : undefined,
    })
    const quotas = current ? quotaUsageOf(runtime, current, now) : []

    const facts = {
      Plan: planNameOf(runtime.plans, record),
      'Primary region': resource.primaryRegion ?? 'Any',
      'Read regions': resource.readRegions.join(', ') || 'None',
      Created: <Time at={record.createdAt} />,
    }
    const hasServed = record.readyAt !== undefined
    return scope.render(
      'Overview',
      <>
        <Live id="facts" isChanging={scope.isChanging}>
          {hasRevokedToken(secrets, tokens) && <RevokedNotice url={scope.url} />}
          <PlanNews plans={runtime.plans} inUse={plansOfRecord(record)} trials={trials} />
          <AllowanceWarnings warnings={await allowanceWarnings(runtime, record, quotas)} />
          <section class="card">
            <Facts facts={facts} />
            <Allowances quotas={quotas} />
            {quotas.length > 0 && <LastRead backend={runtime.backend} record={record} />}
          </section>
        </Live>
        <Live id="panel" isChanging={scope.isChanging && !hasServed}>
          {hasServed && (await panelOf(runtime, scope, resource, new URL(c.req.url).searchParams))}
          {!hasServed && scope.isChanging && <p class="empty">Setting up. This page updates by itself.</p>}
        </Live>
      </>,
    )
  })
