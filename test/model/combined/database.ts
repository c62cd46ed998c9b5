// As much of D1 as the provider uses, on node:sqlite.
import { globSync, readFileSync } from 'node:fs'
import { DatabaseSync } from 'node:sqlite'

const MOST_PARAMETERS = 100

const migrations = globSync('migrations/*.sql')
  .sort()
  .map((path) => readFileSync(path, 'utf8'))

export function createDatabase() {
  const sqlite = new DatabaseSync(':memory:')
  for (const migration of migrations) sqlite.exec(migration)
  const prepared = new Map()

  function query(text, parameters = []) {
    if (parameters.length > MOST_PARAMETERS) throw new Error('too many SQL variables')
    if (!prepared.has(text)) prepared.set(text, sqlite.prepare(text))
    return prepared.get(text).all(...parameters)
  }

  return {
    query,
    close: () => sqlite.close(),
    prepare: (text) => ({ bind: (...parameters) => ({ text, parameters }) }),
    async batch(statements) {
      query('BEGIN')
      try {
        const results = statements.map(({ text, parameters }) => ({ results: query(text, parameters) }))
        query('COMMIT')
        return results
      } catch (cause) {
        if (sqlite.isTransaction) query('ROLLBACK')
        // The provider tells a guard from a fault by SQLite's own words.
        throw new Error(`D1_ERROR: ${cause.message}`, { cause })
      }
    },
  }
}
