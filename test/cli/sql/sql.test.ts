import { globSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { describe, expect, it } from 'vitest'
import { LIFECYCLE_FIELDS } from '../../../src/resources/lifecycle/record-sql.ts'
import { checkSql } from './check.ts'
import { toColumn } from './helpers.ts'

const WRITES_RESOURCES = /^\s*(UPDATE|DELETE FROM|INSERT( OR \w+)? INTO) resources\b/

describe('the SQL in src/', () => {
  // The backends have stores of their own.
  const files = globSync('src/**/*.{ts,tsx}', { exclude: ['src/backends'] })
  const { count, writes, mismatches, unnamedInserts } = checkSql(files.map((file) => resolve(file)))

  it('is found', () => expect(count).toBeGreaterThan(300))
  it('agrees with schema.sql and with its Row types', () => expect(mismatches).toEqual([]))
  it('names the columns of every INSERT', () => expect(unnamedInserts).toEqual([]))

  it('changes the state of a resource only in its lifecycle', () => {
    const columns = LIFECYCLE_FIELDS.map(toColumn).join('|')
    const setsState = new RegExp(`^\\s*(INSERT|DELETE)|(SET|,)\\s*(${columns}) = `)
    const files = writes
      .filter(({ text }) => WRITES_RESOURCES.test(text) && setsState.test(text))
      .map(({ place }) => place.split(':')[0])
    expect([...new Set(files)]).toEqual(['src/resources/lifecycle/record-sql.ts'])
  })
})

it('the checker finds each mistake in the samples, and nothing else', () => {
  const file = 'test/cli/sql/samples.ts'
  const expected = readFileSync(file, 'utf8')
    .split('\n')
    .flatMap(
      (line, index) => line.match(/(?<=\/\/ Finds: ).*/)?.map((what) => `${file}:${index + 2} ${what}`) ?? [],
    )
  const { mismatches, unnamedInserts } = checkSql([resolve(file)])
  const found = [...mismatches, ...unnamedInserts].map((finding) => finding.replace(/ at test\/.*/, ''))
  expect(expected).not.toEqual([])
  expect(found.sort()).toEqual(expected.sort())
})
