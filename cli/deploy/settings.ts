// The settings of a production Worker: where each comes from, and which values are refused.

import { randomBytes } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { baseUrl, isLoopback } from '../../src/lib/url.ts'
import { MIN_LENGTHS } from '../../src/model/settings.ts'
import { simulatorCaveatsOf } from '../../src/testing/machines/gate.ts'
import { DEV_CLIENT_ID, DEV_PREFIX } from '../dev/dev-vars.ts'
import type { Vars } from '../settings.ts'
import { environmentName, readConfig } from './environment.ts'

export const VARS = {
  PUBLIC_URL: 'such as https://WORKER.SUBDOMAIN.workers.dev/flyio',
  FLY_PROVIDER_NAME: 'from Fly',
  FLY_OAUTH_CLIENT_ID: 'from Fly',
}

export async function assertFitForProduction(settings: Vars): Promise<void> {
  for (const [name, value] of Object.entries(settings)) {
    if (typeof value !== 'string') continue
    const least = MIN_LENGTHS[name as keyof typeof MIN_LENGTHS] ?? 0
    if (value.includes(DEV_PREFIX) || value === DEV_CLIENT_ID || (await simulatorCaveatsOf(value))) {
      throw new Error(`${name} is a development value. Production needs its own.`)
    }
    if (URL.canParse(value) && isLoopback(new URL(value)))
      throw new Error(`${name} is a loopback URL, which only this machine can reach.`)
    if (/^(PUBLIC|FLY_API)_URL$/.test(name) && !baseUrl.safeParse(value).success) {
      throw new Error(`${name} must be an https URL with no query.`)
    }
    if (
      value
        .trim()
        .split(/\s+/)
        .some(({ length }) => length < least)
    ) {
      throw new Error(`${name} needs ${least} characters or more.`)
    }
  }
}

/** Adds vars by editing the wrangler file's text, since parsing and rewriting it would lose its comments. */
export function addVars(config: string, vars: Vars): void {
  const lines = Object.entries(vars).map(([name, value]) => `\n${name} = ${JSON.stringify(value)}`)
  if (lines.length === 0) return
  const text = readFileSync(config, 'utf8')
  const environment = environmentName()
  const table = environment ? `env.${environment}.vars` : 'vars'
  const heading = text.split(/\r?\n/).find((line) => line.replace(/#.*|[\s"']/g, '') === `[${table}]`)
  const hasVars = Object.keys(readConfig(config).vars).length > 0
  if (!heading && (hasVars || !config.endsWith('.toml')))
    throw new Error(`Add these to ${table} in ${config}:${lines.join('')}`)

  const edited = heading
    ? text
        .split('\n')
        .map((line) => (line.replace(/\r$/, '') === heading ? heading + lines.join('') : line))
        .join('\n')
    : `${text}\n[${table}]${lines.join('')}\n`
  writeFileSync(config, edited)
}

export const readSaved = (file: string): Vars =>
  existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {}

/** Cloudflare never shows a secret again, so each is saved before it is sent. A second run then reuses it. */
export function generateSecrets(file: string, names: string[]): Vars {
  const generated = Object.fromEntries(names.map((name) => [name, randomBytes(32).toString('hex')]))
  if (names.length > 0)
    writeFileSync(file, `${JSON.stringify({ ...readSaved(file), ...generated }, null, 2)}\n`, { mode: 0o600 })
  return generated
}
