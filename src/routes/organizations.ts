// Fly's calls about organizations.

import { Hono } from 'hono'
import * as z from 'zod/mini'
import { findOrganization } from '../auth/customers/account-sql.ts'
import type { OpenBill } from '../billing/bills/open-bill.ts'
import { openBill } from '../billing/bills/open-bill.ts'
import { recordRead } from '../billing/bills/read-sql.ts'
import { spendNonce } from '../db/nonce-sql.ts'
import { firstRow } from '../db/results.ts'
import { billSchema } from '../fly/bill-reply.ts'
import { summarySchema } from '../fly/replies.ts'
import type { AppEnv } from '../http/context.ts'
import { describeRoute } from '../http/describe.ts'
import { isFromFlyext, replyWithFlyBill } from '../http/fly-formats.ts'
import { fromFly } from '../http/from-fly.ts'
import { validate } from '../http/validate.ts'
import type { Charge } from '../model/bill.ts'
import { noSuchOrganization } from '../model/refusals.ts'
import { listResources } from '../resources/resource-sql.ts'
import type { Runtime } from '../runtime.ts'
import { billQuery, PAGE_SIZE, pageQuery, pageReply } from './paging.ts'

/** A bill counts as read once its last line has been taken. */
async function* recordingRead(runtime: Runtime, { lines, books, range }: OpenBill): AsyncGenerator<Charge[]> {
  yield* lines
  runtime.background('bill read', runtime.db.batch(recordRead(books.organizationId, range)))
}

export const organizationRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .get(
      '/organizations/:organizationId',
      describeRoute('Get an organization', z.object({ id: z.string(), name: z.string() })),
      fromFly,
      async (c) => {
        const id = c.req.param('organizationId')
        const { organization } = await c.var.runtime.db.batch(spendNonce(c.var.nonce), {
          organization: firstRow(findOrganization(id)),
        })
        if (!organization) throw noSuchOrganization()
        return c.json({ id, name: organization.name ?? id })
      },
    )
    .get(
      '/organizations/:organizationId/extensions',
      describeRoute("List an organization's extensions", z.array(summarySchema)),
      fromFly,
      validate('query', pageQuery),
      async (c) => {
        const id = c.req.param('organizationId')
        const { after, limit = PAGE_SIZE } = c.req.valid('query')
        const { organization, records } = await c.var.runtime.db.batch(spendNonce(c.var.nonce), {
          organization: firstRow(findOrganization(id)),
          records: listResources(id, limit + 1, after),
        })
        if (!organization) throw noSuchOrganization()
        return c.json(pageReply(c, records, limit))
      },
    )
    .get(
      '/organizations/:organizationId/billing',
      describeRoute("Get an organization's charges", billSchema),
      fromFly,
      validate('query', billQuery),
      async (c) => {
        const organizationId = c.req.param('organizationId')
        const scope = { organizationId, ...c.req.valid('query') }
        const bill = await openBill(c.var.runtime, scope, {
          organization: firstRow(findOrganization(organizationId)),
          nonce: spendNonce(c.var.nonce),
        })
        const { organization } = bill.extraRows
        if (!organization) throw noSuchOrganization()
        return replyWithFlyBill(
          c,
          isFromFlyext(c) ? bill : { ...bill, lines: recordingRead(c.var.runtime, bill) },
        )
      },
    )
