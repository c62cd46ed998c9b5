// The operator's routes for money.

import { Hono } from 'hono'
import { creditRequest } from '../../billing/credits/give-credit.ts'
import { termsOf } from '../../billing/rating/terms.ts'
import type { AppEnv } from '../../http/context.ts'
import { describeRoute } from '../../http/describe.ts'
import { validate } from '../../http/validate.ts'
import * as actions from '../../operator/actions.ts'
import { fromOperator } from './operator.ts'

export const adminBillingRoutes = new Hono<AppEnv>()
  .get(
    '/plans',
    describeRoute("Get the backend's plans, as far as charges depend on them"),
    fromOperator,
    (c) => c.json(termsOf(c.var.runtime.backend.plans)),
  )
  .post(
    '/plans/:plan/withdraw-price',
    describeRoute("Give the open days the plan's deployed price"),
    fromOperator,
    async (c) => c.json(await actions.withdrawOpenPrice(c.var.operator, c.req.param('plan'))),
  )
  .delete(
    '/organizations/:organizationId/credits/:creditId',
    describeRoute('Take back the unused part of a credit'),
    fromOperator,
    async (c) => {
      const { organizationId, creditId: id } = c.req.param()
      return c.json({ id, cents_taken_back: await actions.takeBack(c.var.operator, organizationId, id) })
    },
  )
  .post(
    '/organizations/:organizationId/credits',
    describeRoute('Credit an organization; the same id again adds nothing'),
    fromOperator,
    validate('json', creditRequest),
    async (c) => {
      const credit = await actions.credit(c.var.operator, c.req.param('organizationId'), c.req.valid('json'))
      const { id, cents, reason, firstDay } = credit
      return c.json({ id, cents, reason, first_day: firstDay })
    },
  )
