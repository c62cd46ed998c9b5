// Each rotation adds a login. Every login acts as the database's one role, so that role owns all the tables.
import type { StepContext } from 'fly-extension-provider'
import { type Client, escapeIdentifier, escapeLiteral } from 'pg'
import { adminRoleOf, asAdmin, type Caller, type Env, hasCode, select } from './admin.ts'
import { copySettings } from './login-settings.ts'
import { type Login, loginPrefix, scramVerifier } from './secrets.ts'

export const findLogins = (admin: Client, name: string): Promise<string[]> =>
  select(admin, 'SELECT rolname FROM pg_roles WHERE starts_with(rolname, $1)', loginPrefix(name))

interface LoginState {
  /** It has been given its database's role to act as, which is the last step of making it. */
  isFinished: boolean
  isSound: boolean
}

/** Creates a login, or gives it back whatever a restore, a suspension or an earlier try has left it without. */
export async function ensureLogin(
  { log }: StepContext<Env>,
  admin: Client,
  name: string,
  { user, password }: Login,
  { canLogIn }: { canLogIn: boolean },
): Promise<void> {
  const [id, login] = [escapeIdentifier(name), escapeIdentifier(user)]
  const [state] = await select<LoginState>(
    admin,
    `SELECT json_build_object(
       'isFinished', coalesce('role=' || $2::text = ANY(rolconfig), false),
       'isSound', rolcanlogin = $3 AND NOT rolinherit AND pg_has_role(oid, 'USAGE') AND pg_has_role(oid, $2::name, 'MEMBER')
         AND has_database_privilege(oid, $2::text, 'CONNECT')
     ) FROM pg_roles WHERE rolname = $1`,
    user,
    name,
    canLogIn,
  )
  if (state?.isFinished && state.isSound) return

  // The admin is granted the login's role so that it may end its sessions.
  const create = state ? '' : `CREATE ROLE ${login} NOLOGIN;`
  await admin.query(`${create} GRANT ${login} TO ${await adminRoleOf(admin)}`)
  if (!state?.isFinished) await copySettings(admin, name, user, log)
  await setPassword(admin, login, password)
  // The statements of one query run as one transaction. NOINHERIT stops a login from creating tables as
  // itself, which the next login could not use.
  await admin.query(`
    ALTER ROLE ${login} ${canLogIn ? 'LOGIN' : 'NOLOGIN'} NOINHERIT;
    GRANT ${id} TO ${login};
    GRANT CONNECT ON DATABASE ${id} TO ${login};
    ALTER ROLE ${login} SET role = ${escapeLiteral(name)}`)
}

/** Sends a SCRAM verifier, which keeps the password out of the server's log, unless the host refuses one, as Neon does. */
async function setPassword(admin: Client, login: string, password: string): Promise<void> {
  const set = (secret: string): Promise<unknown> =>
    admin.query(`ALTER ROLE ${login} PASSWORD ${escapeLiteral(secret)}`)
  try {
    await set(await scramVerifier(password))
  } catch (error) {
    if (!hasCode(error, 'XX000') || !(error as Error).message.includes('plaintext passwords')) throw error
    await set(password)
  }
}

export const endSessions = (admin: Client, user: string): Promise<unknown> =>
  admin.query('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1', [user])

/** Ends a login's sessions, and stops it from opening new ones. */
export async function lockOut(admin: Client, name: string, user: string): Promise<void> {
  // Sessions are ended before ALTER ROLE as well as after, because a session altering its own role would
  // block it.
  await endSessions(admin, user)
  await admin.query(`ALTER ROLE ${escapeIdentifier(user)} NOLOGIN`)
  // A session that is still starting shows no user name, and a client can prolong that with post_auth_delay.
  // Such a session can be found only by its lock on the database.
  await admin.query(
    `SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_database ON oid = objid
     WHERE classid = 'pg_database'::regclass AND datname = $1
       AND pid NOT IN (SELECT pid FROM pg_stat_activity WHERE usename IS NOT NULL)`,
    [name],
  )
  await endSessions(admin, user)
}

/** Drops a role. Whatever the role owns in the database `name` passes to that database's own role. */
export async function dropRole(caller: Caller, admin: Client, name: string, role: string): Promise<void> {
  const [id, leaving] = [escapeIdentifier(name), escapeIdentifier(role)]
  // A role cannot be dropped while any database mentions it, and any customer can grant it something in theirs.
  const mentioning = await select(
    admin,
    `SELECT DISTINCT datname FROM pg_shdepend JOIN pg_database ON pg_database.oid = dbid
     WHERE refclassid = 'pg_authid'::regclass AND refobjid = to_regrole($1)`,
    leaving,
  )
  for (const database of mentioning) {
    const reassign = database === name ? `REASSIGN OWNED BY ${leaving} TO ${id};` : ''
    await asAdmin(caller, (inside) => inside.query(`${reassign} DROP OWNED BY ${leaving}`), database)
  }
  const [exists] = await select(admin, 'SELECT rolname FROM pg_roles WHERE rolname = $1', role)
  // DROP OWNED also revokes the role's CONNECT privilege, which would otherwise block DROP ROLE.
  if (exists) await admin.query(`DROP OWNED BY ${leaving}; DROP ROLE ${leaving}`)
}
