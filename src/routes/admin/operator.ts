// What the operator's routes share.

import type { MiddlewareHandler } from 'hono'
import * as z from 'zod/mini'
import type { AppEnv } from '../../http/context.ts'
import { annotate } from '../../http/describe.ts'
import { count, id, optional } from '../../lib/fields.ts'
import { unauthorized } from '../../lib/http-errors.ts'
import { isBearerOf } from '../../lib/secrets.ts'
import { fingerprintOf, operatorOf, readOnly, supportOperator } from '../../operator/audit.ts'

export const PAGE = 100

/** Lets through only a request with ADMIN_TOKEN, or a read with SUPPORT_TOKEN, and sets `c.var.operator`. */
export const fromOperator = annotate<MiddlewareHandler<AppEnv>>(
  async (c, next) => {
    const { runtime } = c.var
    const header = c.req.header('Authorization') ?? ''
    if (await isBearerOf(header, runtime.settings.ADMIN_TOKEN)) {
      c.set('operator', operatorOf(runtime, 'api', await fingerprintOf(header.replace(/^\S+\s+/, ''))))
    } else if (await isBearerOf(header, runtime.settings.SUPPORT_TOKEN)) {
      if (c.req.method !== 'GET' && c.req.method !== 'HEAD') throw readOnly()
      c.set('operator', supportOperator)
    } else throw unauthorized('The operator token is missing or wrong.')
    await next()
  },
  { security: ['operator'] },
)

export const afterId = z.lazy(() => z.object({ after: optional(id) }))
export const afterNumber = z.lazy(() => z.object({ after: optional(count(0, Number.MAX_SAFE_INTEGER)) }))

/** A page of a list. `next` is what to pass as `after` for the page that follows. */
export const pageOf = <Row extends { id: string | number }>(
  rows: Row[],
  report: (row: Row) => object,
): object => ({
  items: rows.map((row) => report(row)),
  next: rows[PAGE - 1]?.id,
})
