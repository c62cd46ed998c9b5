// The operator's API, under ADMIN_TOKEN. It shows no customer's secret.

import { Hono, type MiddlewareHandler } from 'hono'
import * as z from 'zod/mini'
import { creditRequest, giveCredit } from '../../billing/credits/give-credit.ts'
import { termsOf } from '../../billing/rating/terms.ts'
import { measureOverdue } from '../../db/due-work-sql.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { SEALED_KINDS } from '../../db/sealed-sql.ts'
import { recentActivity } from '../../db/timeline-sql.ts'
import type { AppEnv } from '../../http/context.ts'
import { annotate, describeRoute } from '../../http/describe.ts'
import { validate } from '../../http/validate.ts'
import { count, id, optional } from '../../lib/fields.ts'
import { unauthorized } from '../../lib/http-errors.ts'
import { isBearerOf } from '../../lib/secrets.ts'
import { DAY, isoOf, SECOND } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import { listOrphaned, listUnbilled } from '../../operator/attention-sql.ts'
import { noticeReport, resourceReport, webhookReport } from '../../operator/reports.ts'
import { reseal } from '../../operator/reseal.ts'
import { resourceSearch, searchResources } from '../../operator/search-sql.ts'
import { countResources, countWebhooks, findOldestCleanUp } from '../../operator/status-sql.ts'
import { listFailedNotices } from '../../outbox/notices/notice-sql.ts'
import { resendNotice } from '../../outbox/notices/store.ts'
import { resendWebhook } from '../../outbox/webhooks/resend.ts'
import { listFailedWebhooks, recentWebhooks } from '../../outbox/webhooks/webhook-sql.ts'
import { deleteAsOperator } from '../../resources/changes/delete.ts'
import { retryOrRefresh } from '../../resources/changes/retry.ts'
import { recentEvents } from '../../resources/events/event-sql.ts'

const PAGE = 100
const RECENT = 20

/** Left out when there are none, so that an alert need only look for the field. */
const idsOf = (records: ResourceRecord[]): string[] | undefined =>
  records.length > 0 ? records.map(({ id }) => id) : undefined

const operator = annotate<MiddlewareHandler<AppEnv>>(
  async (c, next) => {
    if (!(await isBearerOf(c.req.header('Authorization'), c.var.runtime.settings.ADMIN_TOKEN))) {
      throw unauthorized('The operator token is missing or wrong.')
    }
    await next()
  },
  { security: ['operator'] },
)

export const operatorRoutes = new Hono<AppEnv>()
  .basePath('/admin')
  .get('/status', describeRoute('Count resources, webhooks and overdue work'), operator, async (c) => {
    const now = Date.now()
    const ageOf = (since = now): number => Math.floor((now - since) / SECOND)
    const [resources, [webhooks], [cleanUp], unbilled, orphaned, ...overdue] = await c.var.runtime.db.batch(
      countResources(),
      countWebhooks(),
      findOldestCleanUp(),
      listUnbilled(now - 30 * DAY, PAGE),
      listOrphaned(PAGE),
      measureOverdue('resource', now),
      measureOverdue('webhook', now),
    )
    const [lateResources, lateWebhooks] = overdue.map(([late]) => ({
      count: late?.count,
      oldest_seconds: ageOf(late?.since),
    }))
    return c.json({
      resources: Object.fromEntries(resources.map(({ status, count }) => [status, count])),
      webhooks,
      overdue: { resources: lateResources, webhooks: lateWebhooks },
      oldest_clean_up_seconds: ageOf(cleanUp?.since),
      unbilled: idsOf(unbilled),
      disowned: idsOf(orphaned),
    })
  })
  .get('/plans', describeRoute("Get the backend's plans, as far as charges depend on them"), operator, (c) =>
    c.json(termsOf(c.var.runtime.backend.plans)),
  )
  .get(
    '/resources',
    describeRoute('Find resources by id, name, organization or status'),
    operator,
    validate('query', resourceSearch),
    async (c) => {
      const records = await c.var.runtime.db.all(searchResources(c.req.valid('query'), PAGE))
      return c.json({ items: records.map(resourceReport), next: records[PAGE - 1]?.id })
    },
  )
  .get('/resources/:resourceId', describeRoute('Inspect a resource'), operator, async (c) => {
    const id = c.req.param('resourceId')
    const [[record], activity, events, webhooks] = await c.var.runtime.db.batch(
      findResource(id),
      recentActivity(id, RECENT),
      recentEvents(id, RECENT),
      recentWebhooks(id, RECENT),
    )
    if (!record) throw noSuchExtension()
    return c.json({
      ...resourceReport(record),
      activity: activity.map((entry) => ({ ...entry, at: isoOf(entry.at) })),
      events: events.map(({ type, machineId, receivedAt }) => ({
        type,
        machine_id: machineId,
        at: isoOf(receivedAt),
      })),
      webhooks: webhooks.map(webhookReport),
    })
  })
  .post(
    '/resources/:resourceId/retry',
    describeRoute('Retry a failed resource, or reconcile any other now'),
    operator,
    async (c) => {
      const id = c.req.param('resourceId')
      await retryOrRefresh(c.var.runtime, id)
      return c.json({ id })
    },
  )
  .delete('/resources/:resourceId', describeRoute('Delete a resource, and tell Fly'), operator, async (c) => {
    const id = c.req.param('resourceId')
    await deleteAsOperator(c.var.runtime, id)
    return c.json({ id })
  })
  .post(
    '/organizations/:organizationId/credits',
    describeRoute('Credit an organization; the same id again adds nothing'),
    operator,
    validate('json', creditRequest),
    async (c) => {
      const { id, cents, reason, firstDay } = await giveCredit(
        c.var.runtime,
        c.req.param('organizationId'),
        c.req.valid('json'),
      )
      return c.json({ id, cents, reason, first_day: firstDay })
    },
  )
  .get(
    '/notices/failed',
    describeRoute('List failed notices'),
    operator,
    validate('query', z.object({ after: optional(id) })),
    async (c) => {
      const records = await c.var.runtime.db.all(listFailedNotices(c.req.valid('query').after ?? '', PAGE))
      return c.json({ items: records.map(noticeReport), next: records[PAGE - 1]?.id })
    },
  )
  .post('/notices/:noticeId/resend', describeRoute('Resend a failed notice'), operator, async (c) => {
    const id = c.req.param('noticeId')
    await resendNotice(c.var.runtime, id)
    return c.json({ id })
  })
  .get(
    '/webhooks/failed',
    describeRoute('List failed webhooks'),
    operator,
    validate('query', z.object({ after: optional(count(0, Number.MAX_SAFE_INTEGER)) })),
    async (c) => {
      const records = await c.var.runtime.db.all(listFailedWebhooks(c.req.valid('query').after ?? 0, PAGE))
      return c.json({ items: records.map(webhookReport), next: records[PAGE - 1]?.id })
    },
  )
  .post('/webhooks/:webhookId/resend', describeRoute('Resend a failed webhook'), operator, async (c) => {
    const id = Number(c.req.param('webhookId')) || 0
    await resendWebhook(c.var.runtime, id)
    return c.json({ id })
  })
  .post(
    '/reseal',
    describeRoute('Re-seal a page of secrets under the first MASTER_KEY; pass `next` back as the query'),
    operator,
    validate('query', z.object({ kind: optional(z.enum(SEALED_KINDS)), after: optional(id) })),
    async (c) => {
      const { kind, after = '' } = c.req.valid('query')
      return c.json(await reseal(c.var.runtime, kind && { kind, after }))
    },
  )
