// A customer's database. The admin owns it, since an owner could raise its connection limit or let others in.
import { OperatorFault } from 'fly-extension-provider'
import { type Client, escapeIdentifier } from 'pg'
import { adminRoleOf, select, tryToRun } from './admin.ts'
import { loginPrefix } from './secrets.ts'

/** List here any databases of your hosting service that grant CONNECT to PUBLIC but are closed in pg_hba.conf. */
const CLOSED_BY_HOST: string[] = []

export const hasDatabase = async (admin: Client, name: string): Promise<boolean> =>
  (await select(admin, 'SELECT 1 FROM pg_database WHERE datname = $1', name)).length > 0

/** Creates the database and its role, or repairs whatever a restore or an earlier try has left undone. */
export async function ensureDatabase(admin: Client, name: string): Promise<void> {
  const [id, adminRole] = [escapeIdentifier(name), await adminRoleOf(admin)]
  const [isMember] = await select<boolean>(
    admin,
    "SELECT pg_has_role(oid, 'USAGE') FROM pg_roles WHERE rolname = $1",
    name,
  )
  if (isMember === undefined) {
    await closeOtherDatabases(admin)
    await admin.query(`CREATE ROLE ${id} NOLOGIN`)
  }
  if (!isMember) await admin.query(`GRANT ${id} TO ${adminRole}`)

  // Any role may connect to a new database, so it accepts no connections until CONNECT is revoked from PUBLIC.
  if (!(await hasDatabase(admin, name)))
    await admin.query(`CREATE DATABASE ${id} TEMPLATE template0 ALLOW_CONNECTIONS false`)
  const [isOwner] = await select<boolean>(
    admin,
    'SELECT pg_get_userbyid(datdba) = current_user FROM pg_database WHERE datname = $1',
    name,
  )
  if (!isOwner && !(await tryToRun(admin, `ALTER DATABASE ${id} OWNER TO ${adminRole}`))) {
    throw new OperatorFault(
      `Another role owns a customer's database. As a superuser, run: ALTER DATABASE … OWNER TO ${adminRole}`,
    )
  }
  const [isSound] = await select<boolean>(
    admin,
    "SELECT datallowconn AND NOT has_database_privilege('public', oid, 'CONNECT, CREATE, TEMPORARY') FROM pg_database WHERE datname = $1",
    name,
  )
  if (!isSound)
    await admin.query(`REVOKE ALL ON DATABASE ${id} FROM PUBLIC; ALTER DATABASE ${id} ALLOW_CONNECTIONS true`)
}

/**
 * Comes before a new customer's role is made, which could enter any database that PUBLIC can. Customers' databases
 * that were restored are closed here. Any other is left to the operator, because that could lock out its users.
 */
async function closeOtherDatabases(admin: Client): Promise<void> {
  const findOpen = (): Promise<string[]> =>
    select(
      admin,
      `SELECT quote_ident(datname) FROM pg_database
       WHERE datallowconn AND has_database_privilege('public', oid, 'CONNECT') AND datname != ALL($1)`,
      CLOSED_BY_HOST,
    )
  for (const id of await findOpen()) {
    if (/^fly_[0-9a-f]{32}$/.test(id)) await admin.query(`REVOKE ALL ON DATABASE ${id} FROM PUBLIC`)
  }
  const open = await findOpen()
  if (open.length === 0) return
  throw new OperatorFault(
    `customers could enter other databases: REVOKE ALL ON DATABASE ${open.join(', ')} FROM PUBLIC`,
  )
}

/** Sets the limit on the database, not on a role, so that it counts the sessions of all logins together. */
export async function limitConnections(admin: Client, name: string, limit: number): Promise<void> {
  const [current] = await select<number>(
    admin,
    'SELECT datconnlimit FROM pg_database WHERE datname = $1',
    name,
  )
  if (current !== limit)
    await admin.query(`ALTER DATABASE ${escapeIdentifier(name)} CONNECTION LIMIT ${Number(limit)}`)
  // PostgreSQL applies the limit only to new sessions, so after a downgrade the surplus sessions are ended
  // here.
  await admin.query(
    `SELECT pg_terminate_backend(pid) FROM (
       SELECT pid FROM pg_stat_activity WHERE starts_with(usename, $1) AND backend_type = 'client backend'
       ORDER BY backend_start OFFSET $2
     ) AS surplus`,
    [loginPrefix(name), limit],
  )
}

/** The database's size in bytes, or undefined if there is no such database. */
export async function sizeOf(admin: Client, name: string): Promise<number | undefined> {
  const [size] = await select(admin, 'SELECT pg_database_size(oid) FROM pg_database WHERE datname = $1', name)
  return size ? Number(size) : undefined
}
