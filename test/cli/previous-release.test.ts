// `deploy` applies the migrations before the code, so the previous release runs on the new schema for a while.
import { readdirSync, readFileSync } from 'node:fs'
import { DatabaseSync } from 'node:sqlite'
import { expect, it } from 'vitest'

const MIGRATIONS = readdirSync('migrations').map((file) => readFileSync(`migrations/${file}`, 'utf8'))

// These three describe release 0.3.0.
const LAST_RELEASED = 13
/** It may fill any other table by position, so no other can gain a column. */
const FILLED_BY_NAME = ['resources', 'usage_counters', 'fleet_jobs']
/** A query fails if an index is missing that it names with INDEXED BY. */
const NAMED_INDEXES = `packed_usage_by_organization plan_periods_by_organization plan_periods_running
  resources_awaiting_import_job resources_by_age resources_by_organization resources_by_plan resources_gone
  resources_suspended usage_amendments_unsettled usage_late`.split(/\s+/)

function schemaAfter(migrations) {
  const db = new DatabaseSync(':memory:')
  for (const migration of migrations) db.exec(migration)
  const all = (text) => db.prepare(text).all()
  const columns = all(`
    SELECT t.name AS owner, c.name, c.type, c."notnull", c.dflt_value, c.pk
    FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table'`)
  const indexes = all("SELECT name, tbl_name AS owner, sql FROM sqlite_schema WHERE type = 'index'")
  return { columns, indexes }
}

/** What the migrations change that the previous release relies on. */
function breaksOf(migrations) {
  const before = schemaAfter(MIGRATIONS.slice(0, LAST_RELEASED))
  const after = schemaAfter(migrations)
  const onlyIn = (some, others) =>
    some.filter((one) => !others.some((other) => JSON.stringify(other) === JSON.stringify(one)))
  const isOfOldTable = ({ owner }) => before.columns.some((column) => column.owner === owner)
  const isUnique = ({ sql }) => sql === null || sql.includes('UNIQUE')
  const isOptional = (column) => !column.notnull || column.dflt_value !== null

  const added = onlyIn(after.columns, before.columns).filter(isOfOldTable)
  return [
    ...onlyIn(before.columns, after.columns),
    ...added.filter((column) => !FILLED_BY_NAME.includes(column.owner) || !isOptional(column)),
    ...onlyIn(before.indexes, after.indexes).filter(
      (one) => isUnique(one) || NAMED_INDEXES.includes(one.name),
    ),
    ...onlyIn(after.indexes, before.indexes).filter(isOfOldTable).filter(isUnique),
  ].map(({ owner, name }) => `${owner}.${name}`)
}

it('the migrations keep each column and index that the previous release relies on', () => {
  expect(breaksOf(MIGRATIONS)).toEqual([])
})

it.each([
  ['ALTER TABLE resources DROP COLUMN ip_address', 'resources.ip_address'],
  ['ALTER TABLE credits ADD COLUMN note TEXT', 'credits.note'],
  ['ALTER TABLE resources ADD COLUMN note TEXT NOT NULL', 'resources.note'],
  ['DROP INDEX resources_gone', 'resources.resources_gone'],
  ['CREATE UNIQUE INDEX one_name ON resources (name)', 'resources.one_name'],
])('the check finds %s', (migration, broken) => {
  expect(breaksOf([...MIGRATIONS, migration])).toEqual([broken])
})
