// What customers call with their tokens.

import { Hono } from 'hono'
import * as z from 'zod/mini'
import { openBill } from '../billing/bills/open-bill.ts'
import { limitRequest, setSpendingLimit } from '../billing/limits/set-limit.ts'
import { findForQuotas, quotaUsageOf } from '../billing/quotas/quota-usage.ts'
import { billSchema } from '../fly/bill-reply.ts'
import { extensionReply, extensionSchema, OWN_STATUS, summarySchema, withOwnStatus } from '../fly/replies.ts'
import type { AppEnv } from '../http/context.ts'
import { CUSTOMER, requireCustomer } from '../http/customer.ts'
import { describeRoute } from '../http/describe.ts'
import { replyWithBill } from '../http/stream.ts'
import { validate } from '../http/validate.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { listResources } from '../resources/resource-sql.ts'
import { billQuery, PAGE_SIZE, pageQuery, pageReply } from './paging.ts'

export const customerRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .get(
      '/v1/resources/:resourceId',
      describeRoute('Get a resource', z.extend(extensionSchema, OWN_STATUS), CUSTOMER),
      async (c) => {
        const { runtime } = c.var
        const resourceId = c.req.param('resourceId')
        const customer = await requireCustomer(c, { command: 'resources show', action: 'r', resourceId })
        const now = Date.now()
        const record = await runtime.db.first(findForQuotas(runtime, resourceId, now))
        if (!record || record.deletedAt !== undefined || !customer.belongsTo(record.organizationId))
          throw noSuchExtension()
        // Never the config: it would let a narrow token obtain wider credentials.
        return c.json(withOwnStatus(extensionReply(record, quotaUsageOf(runtime, record, now))))
      },
    )
    .get(
      '/v1/organizations/:organizationId/resources',
      describeRoute('List resources', z.array(z.extend(summarySchema, OWN_STATUS)), CUSTOMER),
      validate('query', pageQuery),
      async (c) => {
        const organizationId = c.req.param('organizationId')
        await requireCustomer(c, { command: 'resources list', action: 'r', organizationId })
        const { after, limit = PAGE_SIZE } = c.req.valid('query')
        const records = await c.var.runtime.db.all(listResources(organizationId, limit + 1, after))
        return c.json(pageReply(c, records, limit).map(withOwnStatus))
      },
    )
    .get(
      '/v1/organizations/:organizationId/billing',
      describeRoute('Get charges', billSchema, CUSTOMER),
      validate('query', billQuery),
      async (c) => {
        const organizationId = c.req.param('organizationId')
        await requireCustomer(c, { command: 'billing show', action: 'r', feature: 'billing', organizationId })
        return replyWithBill(c, await openBill(c.var.runtime, { organizationId, ...c.req.valid('query') }))
      },
    )
    .put(
      '/v1/organizations/:organizationId/spending-limit',
      describeRoute("Limit a month's charges for usage", z.object({ cents: z.nullable(z.int()) }), CUSTOMER),
      validate('json', limitRequest),
      async (c) => {
        const organizationId = c.req.param('organizationId')
        const { actor } = await requireCustomer(c, {
          command: 'billing limit',
          action: 'w',
          feature: 'billing',
          organizationId,
        })
        const { cents } = c.req.valid('json')
        await setSpendingLimit(c.var.runtime, organizationId, cents ?? undefined, actor)
        return c.json({ cents })
      },
    )
