/// <reference path="./sql.d.ts" />

/** Says that whatever the database holds was made by a test. */
const MARKER = 'made_by_tests'

/** Gives the provider empty tables, as the migrations leave them. Tables of the vendor's own are left alone. */
export async function resetDatabase(db: D1Database): Promise<void> {
  // Imported only here, so that the contract still runs outside Workers, where nothing can import SQL.
  const { default: schema } = await import('../../../schema.sql')
  await refuseRealData(db)
  const drops = [...schema.matchAll(/^CREATE (TABLE|VIEW) (\w+)/gm)].map(
    ([, kind, name]) => `DROP ${kind} IF EXISTS ${name};`,
  )
  await db
    .prepare([`CREATE TABLE IF NOT EXISTS ${MARKER} (unused);`, ...drops, schema.trim()].join('\n'))
    .run()
}

/** A binding with `remote = true` reaches a deployed database, even from a test. */
async function refuseRealData(db: D1Database): Promise<void> {
  const { results } = await db.prepare('SELECT name FROM sqlite_schema').all<{ name: string }>()
  const has = (table: string): boolean => results.some(({ name }) => name === table)
  if (has(MARKER) || !has('resources')) return
  if (await db.prepare('SELECT 1 FROM resources LIMIT 1').first()) {
    throw new Error('env.DB holds resources that no test provider made, so it was not emptied.')
  }
}
