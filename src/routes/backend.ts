// What the vendor's own system calls, under BACKEND_TOKEN.

import type { MiddlewareHandler } from 'hono'
import { Hono } from 'hono'
import * as z from 'zod/mini'
import type { AppEnv } from '../http/context.ts'
import { annotate, describeRoute } from '../http/describe.ts'
import { unauthorized } from '../lib/http-errors.ts'
import { isBearerOf } from '../lib/secrets.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { refreshResource } from '../resources/changes/refresh.ts'

const MIN_LENGTH = 16

const fromBackend = annotate<MiddlewareHandler<AppEnv>>(
  async (c, next) => {
    const tokens = c.var.runtime.settings.BACKEND_TOKEN.filter(({ length }) => length >= MIN_LENGTH)
    if (!(await isBearerOf(c.req.header('Authorization'), tokens))) {
      const reason =
        tokens.length === 0 ? `BACKEND_TOKEN is not set to ${MIN_LENGTH} characters or more` : undefined
      throw unauthorized('The backend token is missing or wrong.', reason)
    }
    await next()
  },
  { security: ['backend'] },
)

export const backendRoutes = new Hono<AppEnv>().post(
  '/backend/resources/:resourceId/refresh',
  describeRoute('Reconcile a resource now', z.object({ id: z.string() })),
  fromBackend,
  async (c) => {
    const id = c.req.param('resourceId')
    if (!(await refreshResource(c.var.runtime, id))) throw noSuchExtension()
    return c.json({ id })
  },
)
