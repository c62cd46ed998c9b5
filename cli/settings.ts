import { existsSync, readFileSync } from 'node:fs'
import { parseEnv } from 'node:util'
import { type Command, InvalidArgumentError } from 'commander'
import { decodeText, typedValueOf } from '../src/lib/text.ts'

export const DIALECTS = ['reference', 'spec'] as const
export type Dialect = (typeof DIALECTS)[number]

export const DEFAULT_ORGANIZATION = 'dev-org'

export type Vars = Record<string, string | undefined>

export const FLY_SECRETS = ['FLY_SHARED_SECRET', 'FLY_WEBHOOK_SECRET', 'FLY_OAUTH_CLIENT_SECRET']
export const OWN_SECRETS = ['MASTER_KEY', 'ADMIN_TOKEN']
/**
 * Secrets that flyext can generate. A Worker needs the last two only if the vendor's system asks for
 * refreshes, or pushes usage.
 */
export const GENERATED_SECRETS = [...OWN_SECRETS, 'BACKEND_TOKEN', 'USAGE_TOKEN', 'SUPPORT_TOKEN']

/** What every command knows: the global flags, and the settings. */
export interface Context {
  vars: Vars
  dialect: Dialect
  org: string
  json?: boolean
}

/** Reads a file, or with 0 standard input, in whatever Unicode encoding it was saved. */
export const readText = (file: string | 0): string => decodeText(readFileSync(file), undefined)

export const readVars = (file: string): Vars => (existsSync(file) ? parseEnv(readText(file)) : {})

export function contextOf(command: Command): Context {
  const { url, settings, dialect, org, json } = command.optsWithGlobals()
  if (command.getOptionValueSourceWithGlobals('settings') === 'cli' && !existsSync(settings)) {
    throw new Error(`There is no file ${settings}.`)
  }
  const vars: Vars = { ...readVars(settings), ...process.env, ...(url && { PUBLIC_URL: url }) }
  return { vars, dialect, org, json }
}

/** Reads a required setting. If it holds several values, as during a rotation, returns the first. */
export function setting({ vars }: Pick<Context, 'vars'>, name: string): string {
  const [value] = vars[name]?.trim().split(/\s+/) ?? []
  if (!value) throw new Error(`${name} is not set. Run "npm start" first, or set it in the environment.`)
  return value
}

export function urlSetting(context: Pick<Context, 'vars'>, name: 'PUBLIC_URL' | 'FLY_API_URL'): string {
  const url = setting(context, name)
  if (!/^https?:\/\/[^/]/.test(url) || !URL.canParse(url))
    throw new Error(`${url} is not an http or https URL.`)
  return url.replace(/\/+$/, '')
}

export const wholeNumber =
  (max: number, min = 1): ((text: string) => number) =>
  (text): number => {
    if (/^\d+$/.test(text.trim()) && Number(text) >= min && Number(text) <= max) return Number(text)
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`)
  }

/** Collects a repeated `KEY=VALUE` flag. */
export function collectPairs(pair: string, pairs: Record<string, unknown> = {}): Record<string, unknown> {
  const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? []
  if (!key) throw new InvalidArgumentError('It must be KEY=VALUE.')
  return { ...pairs, [key]: typedValueOf(value) }
}
