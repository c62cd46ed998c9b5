// The operator's API, under ADMIN_TOKEN or SUPPORT_TOKEN. It shows no customer's secret.

import { Hono } from 'hono'
import * as z from 'zod/mini'
import { SEALED_KINDS } from '../../db/sealed-sql.ts'
import type { AppEnv } from '../../http/context.ts'
import { describeRoute } from '../../http/describe.ts'
import { validate } from '../../http/validate.ts'
import { id, optional } from '../../lib/fields.ts'
import * as actions from '../../operator/actions.ts'
import { errorGroupQuery, listErrorGroup } from '../../operator/attention/concerns.ts'
import { auditFilter, listAudit } from '../../operator/audit-sql.ts'
import { auditReport } from '../../operator/reports.ts'
import { readStatus } from '../../operator/status.ts'
import { adminBillingRoutes } from './billing.ts'
import { adminFleetRoutes } from './fleet.ts'
import { fromOperator, PAGE, pageOf } from './operator.ts'
import { adminOrganizationRoutes } from './organizations.ts'
import { adminOutboxRoutes } from './outbox.ts'
import { adminResourceRoutes } from './resources.ts'

export const operatorRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .basePath('/admin')
    .get('/status', describeRoute('Count resources, webhooks and overdue work'), fromOperator, async (c) =>
      c.json(await readStatus(c.var.runtime)),
    )
    .get(
      '/errors',
      describeRoute('List the resources that have the same error as one'),
      fromOperator,
      validate('query', errorGroupQuery),
      async (c) =>
        c.json(
          pageOf(await listErrorGroup(c.var.runtime, c.req.valid('query'), PAGE), ({ id, detail }) => ({
            id,
            error: detail,
          })),
        ),
    )
    .get(
      '/audit',
      describeRoute("List the operator's actions, the latest first"),
      fromOperator,
      validate('query', auditFilter),
      async (c) =>
        c.json(pageOf(await c.var.runtime.db.all(listAudit(c.req.valid('query'), PAGE)), auditReport)),
    )
    .post(
      '/reseal',
      describeRoute('Re-seal a page of secrets under the first MASTER_KEY; pass `next` back as the query'),
      fromOperator,
      validate('query', z.object({ kind: optional(z.enum(SEALED_KINDS)), after: optional(id) })),
      async (c) => {
        const { kind, after = '' } = c.req.valid('query')
        return c.json(await actions.resealPage(c.var.operator, kind && { kind, after }))
      },
    )
    .route('/', adminResourceRoutes())
    .route('/', adminOrganizationRoutes())
    .route('/', adminFleetRoutes())
    .route('/', adminBillingRoutes())
    .route('/', adminOutboxRoutes())
