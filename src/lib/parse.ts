import * as z from 'zod/mini'
import { badRequest } from './http-errors.ts'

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
export function parse<T>(schema: z.core.$ZodType<T>, value: unknown): T {
  const result = z.safeParse(schema, value, { error: ruleOf })
  if (result.success) return result.data
  const issues = result.error.issues.slice(0, MAX_ISSUES)
  throw badRequest(
    `${issues.map(({ path, message }) => `${path.join('.') || 'The body'} ${message}`).join('; ')}.`,
  )
}
