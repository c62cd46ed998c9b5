// The operator's routes for one organization.

import { Hono } from 'hono'
import { findOrganization } from '../../auth/customers/account-sql.ts'
import { openBill } from '../../billing/bills/open-bill.ts'
import { firstRow } from '../../db/results.ts'
import { billSchema } from '../../fly/bill-reply.ts'
import { readOptionalJson } from '../../http/body.ts'
import type { AppEnv } from '../../http/context.ts'
import { describeRoute } from '../../http/describe.ts'
import { replyWithBill } from '../../http/stream.ts'
import { validate } from '../../http/validate.ts'
import { parse } from '../../lib/parse.ts'
import { noSuchOrganization } from '../../model/refusals.ts'
import * as actions from '../../operator/actions.ts'
import { erasureRequest } from '../../operator/organizations/erase.ts'
import { profileReport, readProfile } from '../../operator/organizations/profile.ts'
import { jobReport } from '../../operator/reports.ts'
import { organizationSearch, searchOrganizations } from '../../operator/search-sql.ts'
import { billQuery } from '../paging.ts'
import { fromOperator, PAGE, pageOf } from './operator.ts'

export const adminOrganizationRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .basePath('/organizations')
    .get(
      '/',
      describeRoute('Find organizations by id, name or email address'),
      fromOperator,
      validate('query', organizationSearch),
      async (c) =>
        c.json(
          pageOf(await c.var.runtime.db.all(searchOrganizations(c.req.valid('query'), PAGE)), (row) => row),
        ),
    )
    .get('/:organizationId', describeRoute('Inspect an organization'), fromOperator, async (c) =>
      c.json(profileReport(await readProfile(c.var.runtime, c.req.param('organizationId')))),
    )
    .get(
      '/:organizationId/billing',
      describeRoute("Get an organization's charges", billSchema),
      fromOperator,
      validate('query', billQuery),
      async (c) => {
        const organizationId = c.req.param('organizationId')
        const bill = await openBill(
          c.var.runtime,
          { organizationId, ...c.req.valid('query') },
          { organization: firstRow(findOrganization(organizationId)) },
        )
        if (!bill.extraRows.organization) throw noSuchOrganization()
        return replyWithBill(c, bill)
      },
    )
    .post(
      '/:organizationId/suspend',
      describeRoute('Suspend an organization and its resources'),
      fromOperator,
      validate('json', actions.suspensionRequest),
      async (c) => {
        const id = c.req.param('organizationId')
        return c.json({
          id,
          job: jobReport(await actions.suspendOrganization(c.var.operator, id, c.req.valid('json').reason)),
        })
      },
    )
    .post(
      '/:organizationId/resume',
      describeRoute("Lift an organization's suspension"),
      fromOperator,
      async (c) => {
        const id = c.req.param('organizationId')
        return c.json({ id, job: jobReport(await actions.resumeOrganization(c.var.operator, id)) })
      },
    )
    .post(
      '/:organizationId/erase',
      describeRoute("Erase an organization's names and addresses", undefined, { json: erasureRequest }),
      fromOperator,
      async (c) => {
        const id = c.req.param('organizationId')
        const { dry_run: isDryRun } = parse(erasureRequest, await readOptionalJson(c))
        return c.json({ id, ...(await actions.erase(c.var.operator, id, isDryRun)) })
      },
    )
