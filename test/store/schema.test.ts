import { env } from 'cloudflare:workers'
import { expect, it } from 'vitest'
import schema from '../../schema.sql?raw'
import { SCHEMA_VERSION } from '../../src/db/schema-version-sql.ts'
import { SEALED_KINDS } from '../../src/db/sealed-sql.ts'
import { rows } from '../support/database.ts'

const tidy = (sql) =>
  sql
    .replace(/--.*|"/g, '')
    .replace(/\s+/g, ' ')
    .replace(/ (?=[,)])/g, '')
    .trim()

it('the migrations produce exactly schema.sql', async () => {
  const built = await rows(
    "SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL AND tbl_name NOT IN ('d1_migrations', 'sqlite_sequence', '_cf_METADATA')",
  )
  const [{ version }] = await rows('SELECT version FROM schema_version')
  const statements = [...built.map(({ sql }) => tidy(sql)), `INSERT INTO schema_version VALUES (${version})`]
  expect(statements.sort()).toEqual(
    tidy(schema)
      .split(/;(?! END| SELECT RAISE)/)
      .map(tidy)
      .filter(Boolean)
      .sort(),
  )
})

it('the code expects the last migration', async () => {
  expect(await rows('SELECT version FROM schema_version')).toEqual([{ version: SCHEMA_VERSION }])
  expect(env.MIGRATIONS).toHaveLength(SCHEMA_VERSION)
})

it('re-sealing knows of every sealed column', () => {
  expect(tidy(schema).match(/\bsealed_\w+ TEXT/g)).toHaveLength(SEALED_KINDS.length)
})

it('each index directly follows its table, and each trigger follows those', () => {
  const misplaced = []
  let table = ''
  let previousKind = ''
  for (const [, kind, name, target] of schema.matchAll(
    /^CREATE (?:UNIQUE )?(\w+) (\w+)(?:.*? ON (\w+))?/gm,
  )) {
    if (kind === 'TABLE' || kind === 'VIEW') table = name
    else if (target !== table || (kind === 'INDEX' && previousKind === 'TRIGGER')) misplaced.push(name)
    previousKind = kind
  }
  expect(misplaced).toEqual([])
})
