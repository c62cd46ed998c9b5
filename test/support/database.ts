import { applyD1Migrations } from 'cloudflare:test'
import { env } from 'cloudflare:workers'
import { expect } from 'vitest'
import { isIntended } from './intended-scans.ts'
import { findScans } from './scans.ts'

await applyD1Migrations(env.DB, env.MIGRATIONS)

export const rows = async (text, ...parameters) =>
  (
    await env.DB.prepare(text)
      .bind(...parameters)
      .all()
  ).results

const tables = (await rows("SELECT name FROM sqlite_schema WHERE type = 'table'"))
  .map(({ name }) => name)
  .filter((name) => !/^(_cf_|sqlite_|d1_|schema_version)/.test(name))

const FIND_USED = `SELECT ${tables.map((table) => `EXISTS (SELECT 1 FROM ${table}) AS ${table}`)}`

/** Most tests use few of the tables, and a statement for each would take longer than many a test. */
export async function wipe() {
  const [isUsed] = await rows(FIND_USED)
  const used = tables.filter((table) => isUsed[table])
  if (used.length > 0) await env.DB.batch(used.map((table) => env.DB.prepare(`DELETE FROM ${table}`)))
}

export async function dump(wanted = tables) {
  const results = await env.DB.batch(wanted.map((table) => env.DB.prepare(`SELECT * FROM ${table}`)))
  return Object.fromEntries(wanted.map((table, index) => [table, results[index].results]))
}

const statementsRun = new Map()

/** The real local D1, with its round trips counted. `around` can make one fail, before or after it runs. */
export function watchDatabase() {
  const trip = async (statements, run) => {
    watched.trips++
    for (const { text, parameters } of statements) statementsRun.set(text, parameters)
    const result = await watched.around(run, statements.map(({ text }) => text).join(';'))
    for (const { meta } of [result].flat()) watched.rowsRead += meta.rows_read
    return result
  }
  const real = ({ text, parameters }) => env.DB.prepare(watched.rewrite(text)).bind(...parameters)
  const watched = {
    trips: 0,
    rowsRead: 0,
    around: (run) => run(),
    rewrite: (text) => text,
    prepare: (text) => ({
      bind(...parameters) {
        const statement = { text, parameters, all: () => trip([statement], () => real(statement).all()) }
        return statement
      },
    }),
    batch: (statements) => trip(statements, () => env.DB.batch(statements.map(real))),
  }
  return watched
}

/** The next round trip commits, but its reply waits for `resume`. */
export function pauseNextReply(watched) {
  const { around } = watched
  const reached = Promise.withResolvers()
  const resumed = Promise.withResolvers()
  watched.around = async (run) => {
    watched.around = around
    const results = await run()
    reached.resolve()
    await resumed.promise
    return results
  }
  return { reached: reached.promise, resume: resumed.resolve }
}

/** The scans in the statements that have run since the last call. */
export async function takeScans() {
  const statements = [...statementsRun]
  statementsRun.clear()
  const scans = []
  for (const [text, parameters] of statements) {
    const plan = await rows(`EXPLAIN QUERY PLAN ${text}`, ...parameters)
    for (const step of findScans(text, plan, tables))
      scans.push({ step, sql: text.replace(/\s+/g, ' ').trim() })
  }
  return scans
}

/** Of the statements that have run since the last call. */
export async function expectNoTableScans() {
  const unintended = (await takeScans()).filter((scan) => !isIntended(scan))
  const report = unintended.map(({ step, sql }) => `${step}\n  in ${sql}`).join('\n')
  expect(
    unintended,
    `Use an index, or give a reason in test/support/intended-scans.ts:\n${report}\n`,
  ).toEqual([])
}
