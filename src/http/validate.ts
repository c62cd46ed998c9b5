import { zValidator } from '@hono/zod-validator'
import type { MiddlewareHandler } from 'hono'
import type * as z from 'zod/mini'
import { parse } from '../lib/parse.ts'
import { annotate } from './describe.ts'

type Target = 'json' | 'query'

/** For `json`, `readJson` must have run first. */
export function validate<Where extends Target, T>(
  target: Where,
  schema: z.ZodMiniType<T>,
): MiddlewareHandler<object, string, { in: Record<Where, unknown>; out: Record<Where, T> }> {
  const validator = zValidator(target, schema, undefined, {
    validationFunction: (_schema, value) => ({ success: true, data: parse(schema, value) }),
  })
  return annotate(validator as MiddlewareHandler, { [target]: schema })
}
