// Never run. A comment says what the checker must find in the line below it, and every other line must pass.
import { Statement, sql, withReadBack } from '../../../src/db/statement.ts'

type Id = Statement<{ id: string }>
type Email = Statement<{ email: string }>

// Finds: does not prepare: no such table: nowhere
export const nonsense: Id = sql`SELECT nonsense FROM nowhere`
// Finds: does not prepare: near "SELCT": syntax error
export const misspelt = sql`SELCT id FROM users`
// Finds: does not prepare: 1 values for 2 columns
export const tooFew = sql`INSERT INTO users (id, name) VALUES (${'a'})`
// Finds: names no columns of organizations
export const unnamed = sql`INSERT INTO organizations VALUES (${'a'}, ${'b'})`

// Finds: does not return id
export const missing: Id = sql`SELECT name FROM users`
const untyped = sql`SELECT hash FROM sessions`
// Finds: does not return id
export const typedLater = (): Id => untyped
// Finds: id is string, but audit.id is INTEGER
export const wrongType: Id = sql`SELECT id FROM audit`
// Finds: isAny is boolean, but SQL returns strings and numbers
export const computed = sql<{ isAny: boolean }>`SELECT count(*) > 0 AS is_any FROM users`

// Finds: email is required, but users.email may be NULL
export const nullable: Email = sql`SELECT email FROM users`
export const optional = sql<{ email?: string }>`SELECT email FROM users`
export const ruledOut: Email = sql`SELECT email FROM users WHERE email IS NOT NULL`
// Finds: email is required, but users.email may be NULL
export const besideOr: Email = sql`SELECT email FROM users WHERE (email = ${'a'} OR id = ${'a'})`
// Finds: email is required, but organization_emails.email may be NULL
export const joined: Email = sql`SELECT email FROM credits LEFT JOIN organization_emails USING (organization_id)`
// Finds: email is required, but organization_emails.email may be NULL
export const subquery: Email = sql`SELECT (SELECT email FROM organization_emails) AS email`

// Finds: does not prepare: no such column: age
export const branch = (byAge: boolean) => sql`SELECT 1 FROM users ORDER BY ${byAge ? sql`age` : sql`id`}`
// Finds: does not prepare: no such table: people
const emptyTable = (table: Statement) => sql`DELETE FROM ${table}`
export const callers = [emptyTable(sql`users`), emptyTable(sql`people`)]
// Finds: cannot follow `(table: Statement) => sql`DELETE FROM ${table}``
export const uncalled = (table: Statement) => sql`DELETE FROM ${table}`
// Finds: cannot follow `new Statement()`
export const untaught = new Statement()

const deleteUsers: Id = sql`DELETE FROM users RETURNING id`
// Finds: does not return id
export const readBack = withReadBack(deleteUsers, sql`SELECT name FROM users`)

declare function selectRows(rows: object[], fields: readonly string[]): Statement
const KEY = ['id'] as const
export const fromFields = sql`INSERT INTO users (id, name) ${selectRows([], [...KEY, 'name'])}`
// Finds: does not prepare: 1 values for 2 columns
export const fromTooFewFields = sql`INSERT INTO users (id, name) ${selectRows([], KEY)}`
