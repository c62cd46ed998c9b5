// Each rotation adds a login. Every login acts as the database's one role, so that role owns all the tables.
import { type Client, escapeIdentifier, escapeLiteral } from 'pg'
import { asAdmin, type Caller, select } from './admin.ts'
import { type Login, loginPrefix, scramVerifier } from './secrets.ts'

export const findLogins = (admin: Client, name: string): Promise<string[]> =>
  select(admin, 'SELECT rolname FROM pg_roles WHERE starts_with(rolname, $1)', loginPrefix(name))

export async function createLogin(admin: Client, name: string, { user, password }: Login): Promise<void> {
  const [id, login] = [escapeIdentifier(name), escapeIdentifier(user)]
  // The statements of one query run as one transaction. NOINHERIT stops a login from creating tables as
  // itself, which the next login could not use. The admin is granted the login's role so that it may end its
  // sessions.
  await admin.query(`
    CREATE ROLE ${login} LOGIN NOINHERIT PASSWORD ${escapeLiteral(await scramVerifier(password))} IN ROLE ${id};
    GRANT ${login} TO CURRENT_USER;
    ALTER ROLE ${login} SET role = ${escapeLiteral(name)};
    GRANT CONNECT ON DATABASE ${id} TO ${login}`)
}

/** Ends a login's sessions, and stops it from opening new ones. */
export async function lockOut(admin: Client, name: string, user: string): Promise<void> {
  const endSessions = (): Promise<unknown> =>
    admin.query('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1', [user])
  // Sessions are ended before ALTER ROLE as well as after, because a session altering its own role would
  // block it.
  await endSessions()
  await admin.query(`ALTER ROLE ${escapeIdentifier(user)} NOLOGIN`)
  // A session that is still starting shows no user name, and a client can prolong that with post_auth_delay.
  // Such a session can be found only by its lock on the database.
  await admin.query(
    `SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_database ON oid = objid
     WHERE classid = 'pg_database'::regclass AND datname = $1
       AND pid NOT IN (SELECT pid FROM pg_stat_activity WHERE usename IS NOT NULL)`,
    [name],
  )
  await endSessions()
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
