// Gives a database's contents to the customer's role: its schema `public` when it is new, and all of it after a restore.
import { OperatorFault } from 'fly-extension-provider'
import { type Client, escapeIdentifier } from 'pg'
import { asAdmin, type Caller, select } from './admin.ts'

/** What the admin owns in the database $1, as after `pg_restore --no-owner`. These kinds have no ALTER … OWNER. */
const OWNED_BY_ADMIN = `
  FROM pg_shdepend WHERE dbid = (SELECT oid FROM pg_database WHERE datname = $1) AND deptype = 'o'
  AND refobjid = to_regrole(quote_ident(current_user))
  AND classid NOT IN ('pg_extension'::regclass, 'pg_default_acl'::regclass, 'pg_user_mapping'::regclass)`

/** A schema goes first, since a table's owner must be allowed to create in it. A table's own sequences follow it. */
const OWNER_CHANGES = `
  SELECT format('ALTER %s %s OWNER TO %I', replace(replace(type, 'statistics object', 'statistics'), 'foreign-data', 'foreign data'), identity, $1::text)
  FROM (SELECT classid, objid ${OWNED_BY_ADMIN}) AS owned, pg_identify_object(classid, objid, 0)
  ORDER BY type != 'schema', type = 'sequence'`

/** The owners of tables that the customer's role cannot act as. An extension's tables may belong to anyone. */
const FOREIGN_OWNERS = `
  SELECT DISTINCT pg_get_userbyid(relowner) FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
  WHERE relkind IN ('r', 'p') AND nspname !~ '^(pg_|information_schema$)' AND NOT starts_with(pg_get_userbyid(relowner), $1)
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = pg_class.oid AND deptype = 'e')`

/** Connects to the database only if there is something to do, since that takes one of the customer's connections. */
export async function handOverContents(caller: Caller, admin: Client, name: string): Promise<void> {
  const id = escapeIdentifier(name)
  const [isDone] = await select<boolean>(
    admin,
    `SELECT has_database_privilege($1::name, $1::text, 'CREATE') AND has_database_privilege($1::name, $1::text, 'TEMPORARY')
       AND NOT EXISTS (SELECT ${OWNED_BY_ADMIN})`,
    name,
  )
  if (isDone) return

  await asAdmin(
    caller,
    async (inside) => {
      const [hasPublic] = await select(
        inside,
        "SELECT 1 FROM pg_namespace WHERE nspname = 'public' AND pg_has_role(nspowner, 'USAGE')",
      )
      if (hasPublic) await inside.query(`ALTER SCHEMA public OWNER TO ${id}`)
      for (const statement of await select(inside, OWNER_CHANGES, name)) await inside.query(statement)
      const others = await select(inside, FOREIGN_OWNERS, name)
      if (others.length > 0) {
        throw new OperatorFault(
          `A customer's tables belong to ${others.join(', ')}. Restore the database again as the admin, with --no-owner.`,
        )
      }
      // This grant also marks the work as done, so it comes last.
      await inside.query(`GRANT CREATE, TEMPORARY ON DATABASE ${id} TO ${id}`)
    },
    name,
  )
}
