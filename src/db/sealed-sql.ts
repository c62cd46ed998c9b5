// Every sealed column, so that re-sealing misses none.
import { type Statement, sql } from './statement.ts'

const COLUMNS = {
  secrets: { table: sql`resources`, column: sql`sealed_secrets` },
  memo: { table: sql`resources`, column: sql`sealed_memo` },
  'token-key': { table: sql`tokens`, column: sql`sealed_key` },
}

export type SealedKind = keyof typeof COLUMNS

export const SEALED_KINDS = Object.keys(COLUMNS) as SealedKind[]

/** What a sealed value is bound to. Stored values depend on this exact text. */
export const placeOf = (kind: SealedKind, id: string): string => `${kind}:${id}`

export function listSealed(
  kind: SealedKind,
  after: string,
  limit: number,
): Statement<{ id: string; sealed?: string }> {
  const { table, column } = COLUMNS[kind]
  return sql`SELECT id, ${column} AS sealed FROM ${table} WHERE id > ${after} ORDER BY id LIMIT ${limit}`
}

/** Leaves alone a value that has changed since it was read. */
export function replaceSealed(kind: SealedKind, id: string, before: string, after: string): Statement {
  const { table, column } = COLUMNS[kind]
  return sql`UPDATE ${table} SET ${column} = ${after} WHERE id = ${id} AND ${column} = ${before}`
}
