// Carries what a customer has set on their login, such as `statement_timeout`, over to the next one.
import type { Logger } from 'fly-extension-provider'
import { type Client, escapeIdentifier, escapeLiteral } from 'pg'
import { select, tryToRun } from './admin.ts'
import { loginPrefix } from './secrets.ts'

/** These are stored as lists of quoted names, and must be set as lists again. */
const LISTS = ['search_path', 'temp_tablespaces', 'local_preload_libraries', 'session_preload_libraries']

/** The provider's own settings, which are never taken from an earlier login. */
const OWN = ['role', 'session_authorization']

function valueAsSql(setting: string, value: string): string {
  if (!LISTS.includes(setting)) return escapeLiteral(value)
  const items = [...value.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
    ([plain, quoted]) => quoted?.replaceAll('""', '"') ?? plain,
  )
  return items.map(escapeLiteral).join(', ') || "''"
}

/** Copies from the newest of the database's other logins, if there is one. */
export async function copySettings(admin: Client, name: string, user: string, log?: Logger): Promise<void> {
  const settings = await select<[database: string | null, entry: string]>(
    admin,
    `SELECT ARRAY[datname::text, unnest(setconfig)] FROM pg_db_role_setting LEFT JOIN pg_database ON pg_database.oid = setdatabase
     WHERE setrole = (SELECT max(oid) FROM pg_roles WHERE starts_with(rolname, $1) AND rolname != $2 AND rolconfig IS NOT NULL)
     AND (setdatabase = 0 OR datname = $3)`,
    loginPrefix(name),
    user,
    name,
  )
  for (const [database, entry] of settings) {
    const [setting = '', value = ''] = entry.split(/=(.*)/s)
    if (OWN.includes(setting)) continue
    const scope = database ? `IN DATABASE ${escapeIdentifier(database)}` : ''
    const statement = `ALTER ROLE ${escapeIdentifier(user)} ${scope} SET ${escapeIdentifier(setting)} = ${valueAsSql(setting, value)}`
    if (!(await tryToRun(admin, statement)))
      log?.warn('only a superuser can give the new login this setting', { setting })
  }
}
