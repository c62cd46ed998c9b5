// Drops a database, after ending whatever would block that. What the admin may not end is named to the operator.
import { OperatorFault } from 'fly-extension-provider'
import { type Client, escapeIdentifier } from 'pg'
import { asAdmin, type Caller, hasCode, IN_USE, select, tryToRun } from './admin.ts'
import { hasDatabase } from './database.ts'

const SUBSCRIPTIONS = 'pg_subscription WHERE subdbid = (SELECT oid FROM pg_database WHERE datname = $1)'

/** Only its owner can roll a prepared transaction back, and only from inside its database. */
export async function rollBackPrepared(caller: Caller, admin: Client, name: string): Promise<void> {
  const prepared = await select<string[]>(
    admin,
    `SELECT ARRAY[format('SET ROLE %I', owner), format('ROLLBACK PREPARED %L', gid)] FROM pg_prepared_xacts
     WHERE database = $1 AND pg_has_role(owner, 'MEMBER')`,
    name,
  )
  await runInside(caller, admin, name, prepared.flat())
}

/** Lock the database's logins out before calling this. Replication slots that are not in use go with the database. */
export async function dropDatabase(caller: Caller, admin: Client, name: string): Promise<void> {
  if (!(await hasDatabase(admin, name))) return
  await rollBackPrepared(caller, admin, name)
  await dropSubscriptions(caller, admin, name)

  const id = escapeIdentifier(name)
  await admin.query(`ALTER DATABASE ${id} ALLOW_CONNECTIONS false`)
  // WITH (FORCE) would end none of the sessions if there were one that the admin may not signal.
  for (const pid of await select<number>(
    admin,
    'SELECT pid FROM pg_stat_activity WHERE datname = $1',
    name,
  )) {
    await tryToRun(admin, `SELECT pg_terminate_backend(${pid})`)
  }
  try {
    await admin.query(`DROP DATABASE ${id}`)
  } catch (error) {
    const blockers = hasCode(error, IN_USE) ? await findBlockers(admin, name) : []
    if (blockers.length === 0) throw error
    // The operator may have to connect to it, to end a prepared transaction or a subscription.
    await admin.query(`ALTER DATABASE ${id} ALLOW_CONNECTIONS true`)
    throw new OperatorFault(
      `A deleted database cannot be dropped until a superuser ends ${blockers.join(', ')}.`,
    )
  }
}

/** Each is first detached from its slot, since its publisher may be out of reach. */
async function dropSubscriptions(caller: Caller, admin: Client, name: string): Promise<void> {
  const ids = await select(
    admin,
    `SELECT quote_ident(subname) FROM ${SUBSCRIPTIONS} AND pg_has_role(subowner, 'USAGE')`,
    name,
  )
  const statements = ids.flatMap((id) => [
    `ALTER SUBSCRIPTION ${id} DISABLE`,
    `ALTER SUBSCRIPTION ${id} SET (slot_name = NONE)`,
    `DROP SUBSCRIPTION ${id}`,
  ])
  await runInside(caller, admin, name, statements)
}

async function runInside(caller: Caller, admin: Client, name: string, statements: string[]): Promise<void> {
  if (statements.length === 0) return
  // A try that was cut short may have left the database closed.
  const [isOpen] = await select<boolean>(
    admin,
    'SELECT datallowconn FROM pg_database WHERE datname = $1',
    name,
  )
  if (!isOpen) await admin.query(`ALTER DATABASE ${escapeIdentifier(name)} ALLOW_CONNECTIONS true`)
  await asAdmin(
    caller,
    async (inside) => {
      for (const statement of statements) await tryToRun(inside, statement)
    },
    name,
  )
}

const findBlockers = (admin: Client, name: string): Promise<string[]> =>
  select(
    admin,
    `SELECT format('the session %s of %s', pid, usename) FROM pg_stat_activity WHERE datname = $1 AND usename IS NOT NULL
     UNION ALL SELECT format('the prepared transaction %L of %s', gid, owner) FROM pg_prepared_xacts WHERE database = $1
     UNION ALL SELECT format('the replication slot %s', slot_name) FROM pg_replication_slots WHERE database = $1 AND active
     UNION ALL SELECT format('the subscription %s', subname) FROM ${SUBSCRIPTIONS}`,
    name,
  )
