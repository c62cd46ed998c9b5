// Schemas for the values that several kinds of request share.

import * as z from 'zod/mini'
import { utf8 } from './bytes.ts'

export const MAX_ID_LENGTH = 128

/** An id goes into URL paths, where `.` and `..` would not survive. */
export const id = z
  .string()
  .check(
    z.regex(
      new RegExp(`^(?!\\.\\.?$)[!-~]{1,${MAX_ID_LENGTH}}$`),
      `must be 1 to ${MAX_ID_LENGTH} printable ASCII characters, without spaces`,
    ),
  )

/** Text that reaches pages and terminals. */
export const text = z.string().check(
  z.trim(),
  z.maxLength(255),
  z.refine((value) => !/[\p{Cc}\p{Cs}]/u.test(value), 'must not contain control characters'),
)

export const label = text.check(z.minLength(1))

export const day = z.iso.date('must be a date, as YYYY-MM-DD')

export const OPTIONS_RULE = 'must be at most 16 KiB of JSON'

export const fitsOptions = (options: object): boolean => utf8(JSON.stringify(options)).length <= 16 * 1024

/** Null and empty text mean the same as leaving the field out. */
export const optional = <Output>(
  schema: z.ZodMiniType<Output>,
): z.ZodMiniOptional<z.ZodMiniType<Output | undefined>> =>
  z.optional(
    z.pipe(
      z.transform((value): unknown =>
        value === null || (typeof value === 'string' && !value.trim()) ? undefined : value,
      ),
      z.optional(schema),
    ),
  )

/** A whole number in a query string. */
export const count = (min: number, max: number): z.ZodMiniType<number> => {
  const rule = `must be a whole number from ${min} to ${max}`
  return z.coerce
    .number(rule)
    .check(z.refine((value) => Number.isInteger(value) && value >= min && value <= max, rule))
}

export const requiredSetting = z.string('is not set').check(z.trim(), z.minLength(1, 'is not set'))

/** Like `z.catch`, which would keep all of zod's utilities in the bundle. */
export const orElse = <Output>(schema: z.ZodMiniType<Output>, fallback: Output): z.ZodMiniType<Output> =>
  z.union([
    schema,
    z.pipe(
      z.optional(z.unknown()),
      z.transform(() => fallback),
    ),
  ])
