// A customer's database. The admin owns it, since an owner could raise its connection limit or let others in.
import { OperatorFault } from 'fly-extension-provider'
import { type Client, escapeIdentifier } from 'pg'
import { asAdmin, type Caller, select } from './admin.ts'
import { loginPrefix } from './secrets.ts'

/** List here any databases of your hosting service that grant CONNECT to PUBLIC but are closed in pg_hba.conf. */
const CLOSED_BY_HOST: string[] = []

/** Creates the database and its role, resuming wherever an earlier try stopped. */
export async function ensureDatabase(caller: Caller, admin: Client, name: string): Promise<void> {
  const id = escapeIdentifier(name)
  const [hasRole] = await select(admin, 'SELECT rolname FROM pg_roles WHERE rolname = $1', name)
  if (!hasRole) {
    await assertNoDatabaseIsPublic(admin)
    await admin.query(`CREATE ROLE ${id} NOLOGIN; GRANT ${id} TO CURRENT_USER`)
  }
  const [isFinished] = await select<boolean>(
    admin,
    "SELECT has_database_privilege(datname, oid, 'CREATE') FROM pg_database WHERE datname = $1",
    name,
  )
  if (isFinished) return
  // Any role may connect to a new database, so it accepts no connections until CONNECT is revoked from
  // PUBLIC.
  if (isFinished === undefined)
    await admin.query(`CREATE DATABASE ${id} TEMPLATE template0 ALLOW_CONNECTIONS false`)
  await admin.query(`REVOKE ALL ON DATABASE ${id} FROM PUBLIC; ALTER DATABASE ${id} ALLOW_CONNECTIONS true`)
  const handOver = `ALTER SCHEMA public OWNER TO ${id}; GRANT CREATE, TEMPORARY ON DATABASE ${id} TO ${id}`
  await asAdmin(caller, (inside) => inside.query(handOver), name)
}

/**
 * Throws if PUBLIC, and so every customer, can connect to some database. Revoking that is left to the
 * operator, because it could lock out other users of the server.
 */
async function assertNoDatabaseIsPublic(admin: Client): Promise<void> {
  const open = await select(
    admin,
    `SELECT quote_ident(datname) FROM pg_database
     WHERE datallowconn AND has_database_privilege('public', oid, 'CONNECT') AND datname != ALL($1)`,
    CLOSED_BY_HOST,
  )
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

/**
 * Lock the database's logins out before calling this. A plain DROP waits for remaining processes, whereas
 * WITH (FORCE) would fail on any process that the admin may not signal.
 */
export async function dropDatabase(admin: Client, name: string): Promise<void> {
  await admin.query(`DROP DATABASE IF EXISTS ${escapeIdentifier(name)}`)
}
