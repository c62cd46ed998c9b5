// One resource, as an import takes it and an export gives it.

import * as z from 'zod/mini'
import { choices, email } from '../../fly/requests.ts'
import { day, fitsOptions, id, label, OPTIONS_RULE, optional, text } from '../../lib/fields.ts'
import { badRequest } from '../../lib/http-errors.ts'
import { parse } from '../../lib/parse.ts'
import { TOKEN_KINDS } from '../../model/token.ts'

/** A resource that exists in your system. The ids are those that Fly uses. */
export interface ImportedResource {
  id: string
  name: string
  organization_id: string
  user_id: string
  plan: string
  config: Record<string, string>
  secrets?: Record<string, string>
  options?: Record<string, unknown>
  memo?: unknown
  /** The first UTC day to bill, as YYYY-MM-DD. By default, billing starts with the import. */
  bill_from?: string
  organization_name?: string
  organization_email?: string
  user_name?: string
  user_email?: string
  user_role?: 'admin' | 'member'
  primary_region?: string
  read_regions?: string[]
  ip_address?: string
  fly_app_name?: string
}

const strings = z.record(z.string(), z.string())
const time = z.int()

const exportedToken = z.lazy(() =>
  z.object({
    id,
    parentId: z.optional(id),
    kind: z.enum([...TOKEN_KINDS, 'service']),
    name: z.string(),
    caveats: z.string(),
    sealedKey: z.string(),
    createdBy: z.string(),
    createdAt: time,
    expiresAt: time,
  }),
)

const amount = { id: z.string(), cents: z.int(), reason: z.string(), day }

/** What decides the coming bills of the resource's whole organization. */
const exportedAccount = z.lazy(() =>
  z.object({
    suspension: z.optional(z.string()),
    alertCents: z.optional(z.int()),
    limit: z.optional(z.object({ day, cents: z.optional(z.int()) })),
    trials: z.array(z.object({ plan: z.string(), startedAt: time, endsAt: time })),
    /** What closed days have left of each. */
    credits: z.array(z.object({ ...amount, createdAt: time })),
    withdrawals: z.array(z.object({ id: z.string(), cents: z.int() })),
    /** Those of open days. */
    charges: z.array(z.object(amount)),
  }),
)

export type ExportedAccount = z.output<typeof exportedAccount>

/** What only an export has: the sealed values, and the state that a restore must keep. */
const exported = z.lazy(() =>
  z.object({
    /** Version 2 added `isSuspendedWithOrganization`, `counters` and `account`. */
    version: z.literal([1, 2]),
    sealedSecrets: z.string(),
    sealedMemo: z.optional(z.string()),
    createdAt: time,
    generation: z.int(),
    retries: z.int(),
    hasBeenReady: z.boolean(),
    isProtected: z.boolean(),
    operatorSuspension: z.optional(z.string()),
    isSuspendedWithOrganization: z.optional(z.boolean()),
    tokens: z.array(exportedToken),
    counters: z.optional(z.array(z.object({ meter: z.string(), value: z.int(), excess: z.int() }))),
    account: z.optional(exportedAccount),
  }),
)

const importRow = z.lazy(() =>
  z.object({
    id,
    name: label,
    organization_id: id,
    user_id: id,
    ...choices,
    plan: label.check(z.toLowerCase()),
    config: optional(strings),
    secrets: optional(strings),
    memo: z.optional(z.unknown()),
    bill_from: optional(day),
    organization_name: optional(text),
    organization_email: optional(email),
    user_name: optional(text),
    user_email: optional(email),
    user_role: optional(z.pipe(text.check(z.toLowerCase()), z.enum(['admin', 'member']))),
    fly_app_name: optional(label),
    exported: optional(exported),
  }),
)

export const isImportField = (name: string): boolean => Object.hasOwn(importRow._zod.innerType.shape, name)

export type ImportRow = z.output<typeof importRow>

const ID_FIELDS = ['id', 'organization_id', 'user_id'] as const
/** Such as 4.81516E+14. */
const SCIENTIFIC_NUMBER = /^\d([.,]\d+)?E\+\d+$/i

/** Throws a 400 that names the field and the rule, and never quotes a value. */
export function parseImportRow(given: unknown): ImportRow {
  const row = parse(importRow, given)
  // A misspelt `bill_from` that was ignored would bill some days twice.
  const stray = Object.keys(Object(given)).find((name) => !isImportField(name))
  if (stray !== undefined) throw badRequest(`${stray.slice(0, 40)} is not a field of an import.`)
  const damaged = ID_FIELDS.find((field) => SCIENTIFIC_NUMBER.test(row[field]))
  if (damaged)
    throw badRequest(
      `${damaged} has been turned into a rounded number by a spreadsheet. Make the file again, with that column as text.`,
    )
  if (!row.config && !row.exported) throw badRequest('config is required.')
  if (row.exported && (row.config ?? row.secrets ?? row.options)) {
    throw badRequest('exported has the config, secrets and options, so they cannot be given too.')
  }
  if (!fitsOptions(row.options ?? {})) throw badRequest(`options ${OPTIONS_RULE}.`)
  return row
}
