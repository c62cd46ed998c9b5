import * as z from 'zod/mini'
import { orElse, requiredSetting } from '../lib/fields.ts'
import { baseUrl } from '../lib/url.ts'

/** Several values, separated by whitespace, allow rotation: the first signs and all verify. */
const secretList = (minLength = 1): z.ZodMiniType<[string, ...string[]]> =>
  z
    .pipe(
      requiredSetting,
      z.transform((text) => text.split(/\s+/) as [string, ...string[]]),
    )
    .check(
      z.refine(
        (values) => values.every(({ length }) => length >= minLength),
        `needs ${minLength} characters or more`,
      ),
    )

const choice = <const Value extends string>(fallback: Value, other: Value): z.ZodMiniType<Value> =>
  z._default(z.enum([fallback, other], `must be ${fallback} or ${other}`), fallback as never)

export const MIN_LENGTHS = { MASTER_KEY: 32, ADMIN_TOKEN: 16 }

const settingsSchema = z.object({
  PUBLIC_URL: baseUrl,
  FLY_API_URL: baseUrl,
  FLY_PROVIDER_NAME: requiredSetting,
  FLY_OAUTH_CLIENT_ID: requiredSetting,
  FLY_OAUTH_CLIENT_SECRET: requiredSetting,
  FLY_SHARED_SECRET: secretList(),
  FLY_WEBHOOK_SECRET: secretList(),
  MASTER_KEY: secretList(MIN_LENGTHS.MASTER_KEY),
  ADMIN_TOKEN: secretList(MIN_LENGTHS.ADMIN_TOKEN),
  // Never an error: a Worker may have had a setting of one of these names for its own use.
  BACKEND_TOKEN: orElse<string[]>(secretList(), []),
  USAGE_TOKEN: orElse<string[]>(secretList(), []),
  SUPPORT_TOKEN: orElse<string[]>(secretList(MIN_LENGTHS.ADMIN_TOKEN), []),
  PROVISIONING_MODE: choice('async', 'sync'),
  FLY_SIGNATURE_ENCODING: choice('hex', 'base64'),
  FLY_READY_ACTION: choice('resource.created', 'resource.updated'),
})

export type Settings = z.output<typeof settingsSchema>

export const SETTING_NAMES = Object.keys(settingsSchema.shape)

/** Its message names each setting that is wrong, and holds no value. */
export class SettingsError extends Error {
  override name = 'SettingsError'
}

export function readSettings(env: object): Settings {
  const result = settingsSchema.safeParse(env)
  if (result.success) return result.data
  throw new SettingsError(
    result.error.issues.map(({ path, message }) => `${path.join('.')} ${message}`).join('; '),
  )
}

export const secretsOf = (settings: Settings): string[] => [
  settings.FLY_OAUTH_CLIENT_SECRET,
  ...settings.FLY_SHARED_SECRET,
  ...settings.FLY_WEBHOOK_SECRET,
  ...settings.MASTER_KEY,
  ...settings.ADMIN_TOKEN,
  ...settings.BACKEND_TOKEN,
  ...settings.USAGE_TOKEN,
  ...settings.SUPPORT_TOKEN,
]
