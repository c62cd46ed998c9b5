// What the vendor's own system calls. Each route has a token of its own, which opens nothing else.

import type { MiddlewareHandler } from 'hono'
import { Hono } from 'hono'
import * as z from 'zod/mini'
import { MAX_EVENTS } from '../billing/usage/events.ts'
import { pushUsage } from '../billing/usage/push.ts'
import { allowLargeBody } from '../http/body.ts'
import type { AppEnv } from '../http/context.ts'
import { annotate, describeRoute } from '../http/describe.ts'
import { validate } from '../http/validate.ts'
import { unauthorized } from '../lib/http-errors.ts'
import { isBearerOf } from '../lib/secrets.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { refreshResource } from '../resources/changes/refresh.ts'

const MIN_LENGTH = 16

function requireToken(
  name: 'BACKEND_TOKEN' | 'USAGE_TOKEN',
  security: 'backend' | 'usage',
): MiddlewareHandler<AppEnv> {
  const middleware: MiddlewareHandler<AppEnv> = async (c, next): Promise<void> => {
    const tokens = c.var.runtime.settings[name].filter(({ length }) => length >= MIN_LENGTH)
    if (!(await isBearerOf(c.req.header('Authorization'), tokens))) {
      const reason =
        tokens.length === 0 ? `${name} is not set to ${MIN_LENGTH} characters or more` : undefined
      throw unauthorized(`The ${security} token is missing or wrong.`, reason)
    }
    await next()
  }
  return annotate(middleware, { security: [security] })
}

const usageRequest = z.lazy(() => z.object({ events: z.array(z.unknown()).check(z.maxLength(MAX_EVENTS)) }))

const usageReply = z.lazy(() =>
  z.object({
    accepted: z.int(),
    duplicates: z.int(),
    refused: z.array(z.object({ index: z.int(), id: z.optional(z.string()), reason: z.string() })),
  }),
)

export const backendRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .post(
      '/backend/resources/:resourceId/refresh',
      describeRoute('Reconcile a resource now', z.object({ id: z.string() })),
      requireToken('BACKEND_TOKEN', 'backend'),
      async (c) => {
        const id = c.req.param('resourceId')
        if (!(await refreshResource(c.var.runtime, id))) throw noSuchExtension()
        return c.json({ id })
      },
    )
    .post(
      '/backend/usage',
      describeRoute('Record usage events: { id, resource_id, meter, quantity, time }', usageReply),
      requireToken('USAGE_TOKEN', 'usage'),
      allowLargeBody,
      validate('json', usageRequest),
      async (c) => c.json(await pushUsage(c.var.runtime, c.req.valid('json').events)),
    )
