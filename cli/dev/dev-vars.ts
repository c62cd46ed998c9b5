import { randomBytes } from 'node:crypto'
import { existsSync, writeFileSync } from 'node:fs'
import { FLY_SECRETS, OWN_SECRETS, readText, readVars, type Vars } from '../settings.ts'
import { mintOrgToken, SIMULATED_ORG } from '../simulator/machines/gate.ts'

/** Marks a secret as made for development, so that a deploy can refuse it. */
export const DEV_PREFIX = 'dev-only-'

export const DEV_CLIENT_ID = 'dev-client'

const HEADER = '# Development settings, written by "npm start". Only the URLs are ever rewritten.\n'
const SECRETS = [...FLY_SECRETS, ...OWN_SECRETS]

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
  let text = existsSync(file) ? readText(file).replace(/(?<=[^\n])$/, '\n') : HEADER
  for (const [name, value] of [...Object.entries(urls), ...missing]) {
    const line = new RegExp(`^[ \\t]*(export[ \\t]+)?${name}[ \\t]*=.*`, 'gm')
    text = line.test(text) ? text.replace(line, () => `${name}="${value}"`) : `${text}${name}="${value}"\n`
  }
  writeFileSync(file, text, { mode: 0o600 })
  return readVars(file)
}
