// The operator's routes for one resource.

import type { Handler } from 'hono'
import { Hono } from 'hono'
import { rangeOf } from '../../billing/bills/range.ts'
import { listUsage } from '../../billing/corrections/correction-sql.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import { recentActivity } from '../../db/timeline-sql.ts'
import type { AppEnv } from '../../http/context.ts'
import { describeRoute } from '../../http/describe.ts'
import { validate } from '../../http/validate.ts'
import { isoOf } from '../../lib/time.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import * as actions from '../../operator/actions.ts'
import type { Operator } from '../../operator/audit.ts'
import { previewResourceMove, resourceMoveRequest } from '../../operator/fleet/preview-move.ts'
import { rotationRequest } from '../../operator/fleet/rotations.ts'
import { errorReport, resourceReport, webhookReport } from '../../operator/reports.ts'
import { findNamedResources, resourceSearch, searchResources } from '../../operator/search-sql.ts'
import { recentWebhooks } from '../../outbox/webhooks/webhook-sql.ts'
import { findErrors } from '../../resources/errors/error-sql.ts'
import { recentEvents } from '../../resources/events/event-sql.ts'
import { dayRangeQuery } from '../paging.ts'
import { fromOperator, PAGE, pageOf } from './operator.ts'

const RECENT = 20

/** A handler that applies an action to the resource in the path, and replies with its id. */
const act =
  (action: (operator: Operator, id: string) => Promise<void>): Handler<AppEnv> =>
  async (c): Promise<Response> => {
    const id = c.req.param('resourceId') ?? ''
    await action(c.var.operator, id)
    return c.json({ id })
  }

export const adminResourceRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .basePath('/resources')
    .get(
      '/',
      describeRoute('Find resources by id, name, email address, organization, plan or status'),
      fromOperator,
      validate('query', resourceSearch),
      async (c) =>
        c.json(
          pageOf(
            await c.var.runtime.db.all(searchResources(c.req.valid('query'), PAGE, { prefersExact: true })),
            resourceReport,
          ),
        ),
    )
    .get('/:resourceId', describeRoute('Inspect a resource'), fromOperator, async (c) => {
      const id = c.req.param('resourceId')
      const { record, errors, activity, events, webhooks } = await c.var.runtime.db.batch({
        record: firstRow(findNamedResources([id])),
        errors: findErrors(id),
        activity: recentActivity(id, RECENT),
        events: recentEvents(id, RECENT),
        webhooks: recentWebhooks(id, RECENT),
      })
      if (!record) throw noSuchExtension()
      return c.json({
        ...resourceReport(record),
        errors: errors.map(errorReport),
        activity: activity.map((entry) => ({ ...entry, at: isoOf(entry.at) })),
        events: events.map(({ type, machineId, receivedAt }) => ({
          type,
          machine_id: machineId,
          at: isoOf(receivedAt),
        })),
        webhooks: webhooks.map(webhookReport),
      })
    })
    .get(
      '/:resourceId/usage',
      describeRoute("Get a resource's usage by day and meter"),
      fromOperator,
      validate('query', dayRangeQuery),
      async (c) => {
        const id = c.req.param('resourceId')
        const { from, to } = rangeOf(c.req.valid('query'), Date.now())
        const { record, items } = await c.var.runtime.db.batch({
          record: firstRow(findResource(id)),
          items: listUsage(id, from, to),
        })
        if (!record) throw noSuchExtension()
        return c.json({ from, to, items })
      },
    )
    .patch(
      '/:resourceId',
      describeRoute("Set some of a resource's options"),
      fromOperator,
      validate('json', actions.optionsRequest),
      async (c) => {
        const id = c.req.param('resourceId')
        await actions.setOptions(c.var.operator, id, c.req.valid('json').options)
        return c.json({ id })
      },
    )
    .post(
      '/:resourceId/rotate',
      describeRoute("Rotate a resource's credentials"),
      fromOperator,
      validate('json', rotationRequest),
      async (c) => {
        const id = c.req.param('resourceId')
        await actions.rotate(c.var.operator, id, c.req.valid('json'))
        return c.json({ id })
      },
    )
    .delete(
      '/:resourceId',
      describeRoute('Delete a resource, and tell Fly'),
      fromOperator,
      act(actions.remove),
    )
    .post(
      '/:resourceId/restore',
      describeRoute('Bring back a deleted resource whose data is kept'),
      fromOperator,
      act(actions.restore),
    )
    .post(
      '/:resourceId/purge',
      describeRoute("Destroy a deleted resource's data now"),
      fromOperator,
      act(actions.purge),
    )
    .post(
      '/:resourceId/refresh',
      describeRoute('Reconcile a resource now'),
      fromOperator,
      act(actions.refresh),
    )
    .post(
      '/:resourceId/retry',
      describeRoute('Retry a failed resource, or reconcile any other now'),
      fromOperator,
      act(actions.retry),
    )
    .post(
      '/:resourceId/resume',
      describeRoute("Lift the operator's suspension"),
      fromOperator,
      act(actions.resume),
    )
    .post(
      '/:resourceId/suspend',
      describeRoute('Suspend a resource'),
      fromOperator,
      validate('json', actions.suspensionRequest),
      async (c) => {
        const id = c.req.param('resourceId')
        await actions.suspend(c.var.operator, id, c.req.valid('json').reason)
        return c.json({ id })
      },
    )
    .post(
      '/:resourceId/plan',
      describeRoute('Move a resource to another plan'),
      fromOperator,
      validate('json', resourceMoveRequest),
      async (c) => {
        const id = c.req.param('resourceId')
        const { plan, dry_run: isDryRun } = c.req.valid('json')
        const preview = await previewResourceMove(c.var.runtime, id, plan)
        if (!isDryRun) await actions.moveResource(c.var.operator, id, plan)
        return c.json(preview)
      },
    )
