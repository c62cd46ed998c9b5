import { randomBytes } from 'node:crypto'
import { existsSync, writeFileSync } from 'node:fs'
import { SETTING_NAMES } from '../../src/model/settings.ts'
import { mintOrgToken, SIMULATED_ORG } from '../../src/testing/machines/gate.ts'
import { FLY_SECRETS, GENERATED_SECRETS, readText, readVars, type Vars } from '../settings.ts'

/** Marks a secret as made for development, so that a deploy can refuse it. */
export const DEV_PREFIX = 'dev-only-'

export const DEV_CLIENT_ID = 'dev-client'

const HEADER =
  '# Development settings, written by "npm start". Only the URLs, and what a stand-in sets, are rewritten.\n'
const SECRETS = [...FLY_SECRETS, ...GENERATED_SECRETS]
const SIMULATED = [...SETTING_NAMES, ...SECRETS, 'FLY_MACHINES_URL', 'FLY_ORG', 'FLY_API_TOKEN']

/** Adds the settings that are missing, and points the URLs at this run's ports. All else in the file stays. */
export async function writeDevVars(file: string, port: number, flyPort: number): Promise<Vars> {
  const existing = readVars(file)
  const basePath = URL.canParse(existing.PUBLIC_URL ?? '')
    ? new URL(existing.PUBLIC_URL ?? '').pathname
    : '/flyio'
  const urls = {
    PUBLIC_URL: `http://127.0.0.1:${port}${basePath.replace(/\/$/, '')}`,
    FLY_API_URL: `http://127.0.0.1:${flyPort}`,
    FLY_MACHINES_URL: `http://127.0.0.1:${flyPort}`,
  }
  const defaults = {
    FLY_PROVIDER_NAME: 'my-provider',
    FLY_OAUTH_CLIENT_ID: DEV_CLIENT_ID,
    ...Object.fromEntries(SECRETS.map((name) => [name, DEV_PREFIX + randomBytes(24).toString('hex')])),
    FLY_ORG: SIMULATED_ORG,
    FLY_API_TOKEN: await mintOrgToken(),
  }
  const missing = Object.entries(defaults).filter(([name]) => !existing[name])
  return setVars(file, { ...urls, ...Object.fromEntries(missing) })
}

/** The settings in a file that belong to the backend, such as the address and key of its own API. */
export const backendVars = (file: string): Vars =>
  Object.fromEntries(Object.entries(readVars(file)).filter(([name]) => !SIMULATED.includes(name)))

/** Writes `vars` to the file, keeping its other settings and comments. Returns all of the file's settings. */
export function setVars(file: string, vars: Vars): Vars {
  let text = existsSync(file) ? readText(file).replace(/(?<=[^\n])$/, '\n') : HEADER
  for (const [name, value = ''] of Object.entries(vars)) {
    const line = new RegExp(`^[ \\t]*(export[ \\t]+)?${name}[ \\t]*=.*`, 'gm')
    // The dotenv format has no escapes, so the value needs a kind of quote that it does not contain.
    const quote = /["\\]/.test(value) ? (value.includes("'") ? '`' : "'") : '"'
    const assignment = `${name}=${quote}${value}${quote}`
    text = line.test(text) ? text.replace(line, () => assignment) : `${text}${assignment}\n`
  }
  writeFileSync(file, text, { mode: 0o600 })
  return readVars(file)
}
