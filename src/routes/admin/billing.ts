// The operator's routes for money.

import type { Handler } from 'hono'
import { Hono } from 'hono'
import * as z from 'zod/mini'
import { correctionRequest } from '../../billing/corrections/correct.ts'
import type { HoldDecision } from '../../billing/corrections/resolve-hold.ts'
import { creditRequest } from '../../billing/credits/give-credit.ts'
import { priceListOf } from '../../billing/plans/prices.ts'
import { listHeldUsage } from '../../billing/usage/hold-sql.ts'
import type { AppEnv } from '../../http/context.ts'
import { describeRoute } from '../../http/describe.ts'
import { validate } from '../../http/validate.ts'
import { monthOf } from '../../lib/time.ts'
import * as actions from '../../operator/actions.ts'
import { correctionReport, heldUsageReport } from '../../operator/reports.ts'
import { readRevenue, revenueReport } from '../../operator/revenue.ts'
import { monthAskedFor } from '../../ui/month.tsx'
import { afterId, fromOperator, PAGE, pageOf } from './operator.ts'

const decideHold =
  (decision: HoldDecision): Handler<AppEnv> =>
  async (c): Promise<Response> => {
    const id = c.req.param('holdId') ?? ''
    await actions.decideHold(c.var.operator, id, decision)
    return c.json({ id })
  }

export const adminBillingRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .get(
      '/revenue',
      describeRoute("Get a month's revenue by day, plan and organization"),
      fromOperator,
      async (c) => {
        const start = monthAskedFor(c)
        return c.json(revenueReport(start, await readRevenue(c.var.runtime, monthOf(start))))
      },
    )
    .get(
      '/plans',
      describeRoute("Get the backend's plans, as far as charges depend on them"),
      fromOperator,
      (c) => c.json(priceListOf(c.var.runtime.plans)),
    )
    .post(
      '/plans/:plan/withdraw-price',
      describeRoute("Give the open days the plan's deployed price"),
      fromOperator,
      async (c) => c.json(await actions.withdrawOpenPrice(c.var.operator, c.req.param('plan'))),
    )
    .delete(
      '/organizations/:organizationId/credits/:creditId',
      describeRoute('Take back what closed days have not used of a credit'),
      fromOperator,
      async (c) => {
        const { organizationId, creditId: id } = c.req.param()
        return c.json({ id, cents_taken_back: await actions.takeBack(c.var.operator, organizationId, id) })
      },
    )
    .post(
      '/resources/:resourceId/usage-corrections',
      describeRoute("Set a day's total; the same id again changes nothing"),
      fromOperator,
      validate('json', correctionRequest),
      async (c) =>
        c.json(
          correctionReport(
            await actions.correct(c.var.operator, c.req.param('resourceId'), c.req.valid('json')),
          ),
        ),
    )
    .get(
      '/held-usage',
      describeRoute('List the usage that waits for the operator'),
      fromOperator,
      validate('query', afterId),
      async (c) =>
        c.json(
          pageOf(
            await c.var.runtime.db.all(listHeldUsage(PAGE, c.req.valid('query').after)),
            heldUsageReport,
          ),
        ),
    )
    .post('/held-usage/:holdId/accept', describeRoute('Bill held usage'), fromOperator, decideHold('accept'))
    .post('/held-usage/:holdId/reject', describeRoute('Drop held usage'), fromOperator, decideHold('reject'))
    .post(
      '/organizations/:organizationId/credits',
      describeRoute('Credit an organization; the same id again adds nothing'),
      fromOperator,
      validate('json', z.extend(creditRequest, { dry_run: z.optional(z.boolean()) })),
      async (c) => {
        const { dry_run: isDryRun, ...request } = c.req.valid('json')
        const credit = await actions.credit(c.var.operator, c.req.param('organizationId'), request, isDryRun)
        const { id, cents, reason, firstDay } = credit
        return c.json({ id, cents, reason, first_day: firstDay })
      },
    )
    .post(
      '/organizations/:organizationId/charges',
      describeRoute('Charge an organization once; the same id again adds nothing'),
      fromOperator,
      validate('json', creditRequest),
      async (c) => {
        const { id, cents, reason, day } = await actions.charge(
          c.var.operator,
          c.req.param('organizationId'),
          c.req.valid('json'),
        )
        return c.json({ id, cents, reason, day })
      },
    )
    .delete(
      '/organizations/:organizationId/charges/:chargeId',
      describeRoute('Withdraw a one-off charge while its day is open'),
      fromOperator,
      async (c) => {
        const { organizationId, chargeId } = c.req.param()
        const { id, cents } = await actions.withdrawOneOff(c.var.operator, organizationId, chargeId)
        return c.json({ id, cents_withdrawn: cents })
      },
    )
