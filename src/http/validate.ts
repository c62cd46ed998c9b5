import { zValidator } from '@hono/zod-validator'
import type { MiddlewareHandler } from 'hono'
import type * as z from 'zod/mini'
import { badRequest } from '../lib/http-errors.ts'
import { annotate } from './describe.ts'

const MAX_ISSUES = 8

const TYPE_NAMES: Record<string, string> = { array: 'a list', object: 'an object', record: 'an object' }

/** The rule that a value broke, for checks that bring no words of their own. It never quotes the value. */
function ruleOf(issue: z.core.$ZodRawIssue): string {
  if (issue.input === undefined || issue.input === null) {
    return issue.code === 'invalid_value' ? `is required, one of: ${issue.values.join(', ')}` : 'is required'
  }
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}`
    case 'invalid_value':
      return `must be one of: ${issue.values.join(', ')}`
    case 'too_small':
      return 'must not be empty'
    case 'too_big':
      return `must have at most ${issue.maximum} ${issue.origin === 'array' ? 'items' : 'characters'}`
    default:
      return 'is not valid'
  }
}

/** Throws a 400 that names each field and the rule that it broke. */
export function parse<T>(schema: z.ZodMiniType<T>, value: unknown): T {
  const result = schema.safeParse(value, { error: ruleOf })
  if (result.success) return result.data
  const issues = result.error.issues.slice(0, MAX_ISSUES)
  throw badRequest(
    `${issues.map(({ path, message }) => `${path.join('.') || 'The body'} ${message}`).join('; ')}.`,
  )
}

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
