// The requests that came with an Idempotency-Key, so that one which is sent again stores nothing twice.
import { DAY } from '../../../lib/time.ts'

/** Made at first use, so that a store which never sees a key has no such table, and needs no migration. */
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS requests (
    key TEXT PRIMARY KEY,
    digest TEXT NOT NULL, -- SHA-256 of the body
    received_at INTEGER NOT NULL
  ) WITHOUT ROWID`

const REMEMBERED_FOR = DAY

export interface RequestKey {
  key: string
  digest: string
}

/** The digest of the request that had this key, if there was one lately. */
export function digestOfKey(sql: SqlStorage, key: string, now: number): string | undefined {
  sql.exec(SCHEMA)
  const query = 'SELECT digest FROM requests WHERE key = ? AND received_at > ?'
  return sql.exec<{ digest: string }>(query, key, now - REMEMBERED_FOR).toArray()[0]?.digest
}

export function rememberKey(sql: SqlStorage, { key, digest }: RequestKey, now: number): void {
  sql.exec('INSERT OR REPLACE INTO requests VALUES (?, ?, ?)', key, digest, now)
}

export function forgetOldKeys(sql: SqlStorage, now: number): void {
  const hasTable = sql.exec("SELECT 1 FROM sqlite_schema WHERE name = 'requests'").toArray().length > 0
  if (hasTable) sql.exec('DELETE FROM requests WHERE received_at <= ?', now - REMEMBERED_FOR)
}
