import { type Statement, sql } from './statement.ts'

export const SCHEMA_VERSION = 19

export const findSchemaVersion = (): Statement<{ version?: number }> =>
  sql`SELECT max(version) AS version FROM schema_version`
