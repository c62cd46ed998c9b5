import { zValidator } from '@hono/zod-validator'
import type { MiddlewareHandler } from 'hono'
import type * as z from 'zod/mini'
import { parse } from '../lib/parse.ts'
import { readJson } from './body.ts'
import { annotate } from './describe.ts'

type Target = 'json' | 'query'

/**
 * Checks the query, or a JSON body of up to 256 KiB, against a zod schema. A 400 names each field and its rule.
 * @example app.put('/flags', guard(write), validate('json', flags), (c) => save(c.req.valid('json')))
 */
export function validate<Where extends Target, T>(
  target: Where,
  schema: z.core.$ZodType<T>,
): MiddlewareHandler<object, string, { in: Record<Where, unknown>; out: Record<Where, T> }> {
  const validator = zValidator(target, schema, undefined, {
    validationFunction: (_schema, value) => ({ success: true, data: parse(schema, value) }),
  }) as MiddlewareHandler
  const middleware: MiddlewareHandler = async (c, next) => {
    if (target === 'json') await readJson(c)
    await validator(c, next)
  }
  return annotate(middleware, { [target]: schema })
}
