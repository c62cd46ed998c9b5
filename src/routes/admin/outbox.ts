// The operator's routes for webhooks and notices that have failed.

import { Hono } from 'hono'
import type { AppEnv } from '../../http/context.ts'
import { describeRoute } from '../../http/describe.ts'
import { validate } from '../../http/validate.ts'
import * as actions from '../../operator/actions.ts'
import { noticeReport, webhookReport } from '../../operator/reports.ts'
import { listFailedNotices } from '../../outbox/notices/notice-sql.ts'
import { listFailedWebhooks } from '../../outbox/webhooks/webhook-sql.ts'
import { afterId, afterNumber, fromOperator, PAGE, pageOf } from './operator.ts'

export const adminOutboxRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .get(
      '/notices/failed',
      describeRoute('List failed notices'),
      fromOperator,
      validate('query', afterId),
      async (c) =>
        c.json(
          pageOf(
            await c.var.runtime.db.all(listFailedNotices(c.req.valid('query').after ?? '', PAGE)),
            noticeReport,
          ),
        ),
    )
    .post('/notices/:noticeId/resend', describeRoute('Resend a failed notice'), fromOperator, async (c) => {
      const id = c.req.param('noticeId')
      await actions.resendFailedNotice(c.var.operator, id)
      return c.json({ id })
    })
    .get(
      '/webhooks/failed',
      describeRoute('List failed webhooks'),
      fromOperator,
      validate('query', afterNumber),
      async (c) =>
        c.json(
          pageOf(
            await c.var.runtime.db.all(listFailedWebhooks(c.req.valid('query').after ?? 0, PAGE)),
            webhookReport,
          ),
        ),
    )
    .post(
      '/webhooks/:webhookId/resend',
      describeRoute('Resend a failed webhook'),
      fromOperator,
      async (c) => {
        const id = Number(c.req.param('webhookId')) || 0
        await actions.resendFailedWebhook(c.var.operator, id)
        return c.json({ id })
      },
    )
