// As much of D1 as the provider uses, on node:sqlite.
import { globSync, readFileSync } from 'node:fs'
import { DatabaseSync } from 'node:sqlite'

const MOST_PARAMETERS = 100

/** What the open days of a bill are worked out from. */
const BILLING_TABLES = [
  ...['plan_periods', 'trials', 'usage', 'usage_amendments', 'packed_usage', 'spending_limits'],
  ...['credits', 'credit_withdrawals', 'credit_balances', 'one_off_charges', 'ledgers', 'prices'],
  'late_limits',
]

const logUsage = (quantity) => `BEGIN
  INSERT INTO usage_written
  VALUES (new.organization_id, new.resource_id, new.generation, new.plan, new.meter, new.month, new.day, ${quantity});
END`

/** The model's own record of each change to `usage`, so that the calculator does not depend on how months are packed. */
const USAGE_LOG = `
  CREATE TABLE usage_written (organization_id, resource_id, generation, plan, meter, month, day, quantity);
  CREATE TRIGGER log_new_usage AFTER INSERT ON usage ${logUsage('new.quantity')};
  CREATE TRIGGER log_changed_usage AFTER UPDATE OF quantity ON usage ${logUsage('new.quantity - old.quantity')};`

const migrations = globSync('migrations/*.sql')
  .sort()
  .map((path) => readFileSync(path, 'utf8'))

export function createDatabase() {
  const sqlite = new DatabaseSync(':memory:')
  for (const migration of migrations) sqlite.exec(migration)
  sqlite.exec(USAGE_LOG)
  const prepared = new Map()

  function query(text, parameters = []) {
    if (parameters.length > MOST_PARAMETERS) throw new Error('too many SQL variables')
    if (!prepared.has(text)) prepared.set(text, sqlite.prepare(text))
    return prepared.get(text).all(...parameters)
  }

  return {
    query,
    /** `listener` gets the organization, or null for a price, which is everyone's. */
    onBillingWrite(listener) {
      sqlite.function('written', listener)
      for (const table of BILLING_TABLES) {
        for (const [event, row] of Object.entries({ INSERT: 'new', UPDATE: 'new', DELETE: 'old' })) {
          const owner = table === 'prices' ? 'NULL' : `${row}.organization_id`
          sqlite.exec(
            `CREATE TRIGGER watch_${table}_${event} AFTER ${event} ON ${table} BEGIN SELECT written(${owner}); END`,
          )
        }
      }
    },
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
