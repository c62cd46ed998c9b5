// Logins come and go with rotations. Each acts as the database's one role, which therefore owns the tables.
import { type Client, escapeIdentifier, escapeLiteral } from 'pg'
import { asAdmin, type Caller, select } from './admin.ts'
import { type Login, loginPrefix, scramVerifier } from './secrets.ts'

export const findLogins = (admin: Client, name: string): Promise<string[]> =>
  select(admin, 'SELECT rolname FROM pg_roles WHERE starts_with(rolname, $1)', loginPrefix(name))

export async function createLogin(admin: Client, name: string, { user, password }: Login): Promise<void> {
  const [id, login] = [escapeIdentifier(name), escapeIdentifier(user)]
  // One query is one transaction. NOINHERIT: as itself, a login has no right to make tables that the next could not use.
  // The admin joins it to be allowed to end its sessions.
  await admin.query(`
    CREATE ROLE ${login} LOGIN NOINHERIT PASSWORD ${escapeLiteral(await scramVerifier(password))} IN ROLE ${id};
    GRANT ${login} TO CURRENT_USER;
    ALTER ROLE ${login} SET role = ${escapeLiteral(name)};
    GRANT CONNECT ON DATABASE ${id} TO ${login}`)
}

/** Ends a login's sessions, and lets it open no more. */
export async function lockOut(admin: Client, name: string, user: string): Promise<void> {
  const endSessions = (): Promise<unknown> =>
    admin.query('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1', [user])
  // Before as well as after: a session that is altering its own role would block the change.
  await endSessions()
  await admin.query(`ALTER ROLE ${escapeIdentifier(user)} NOLOGIN`)
  // A session that is still starting shows no user, only its lock, and can stay so at will with post_auth_delay.
  await admin.query(
    `SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_database ON oid = objid
     WHERE classid = 'pg_database'::regclass AND datname = $1
       AND pid NOT IN (SELECT pid FROM pg_stat_activity WHERE usename IS NOT NULL)`,
    [name],
  )
  await endSessions()
}

/** Whatever it owns in the database `name` passes to that database's role. */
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
  // DROP OWNED also takes back its CONNECT.
  if (exists) await admin.query(`DROP OWNED BY ${leaving}; DROP ROLE ${leaving}`)
}
