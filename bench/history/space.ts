// The space that a resource's history takes in a real D1 file.
import assert from 'node:assert/strict'
import { DAY, monthLength, startOfMonth } from '../../src/lib/time.ts'
import { withRig } from '../rig.ts'
import { heading, hit, numbered } from '../tools.ts'

const COPIES = 300
const DAYS = 800
const [RESOURCE, ORGANIZATION] = ['0123456789abcdef', 'fedcba9876543210']

/** The fullest day is the one before a month of 31 days is packed. */
const END =
  [1, 2, 3]
    .map((months) => startOfMonth(Date.now() + DAYS * DAY, months))
    .find((start) => monthLength(start - DAY) === 31 * DAY) +
  10 * DAY

const sizeOf = async (db) => (await db.prepare('SELECT 1').run()).meta.size_after
const namesOf = async (statement) => (await statement.all()).results.map(({ name }) => name)

/** Copies every row of the resource and its organization. Each row's copies are added together, as time would add them. */
async function copyRows(from, to) {
  await to.exec(`CREATE TABLE copies AS ${numbered(COPIES)} SELECT lower(hex(randomblob(8))) AS id FROM n`)
  const tables = await namesOf(
    from.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB '_cf*'"),
  )
  // The database refuses lines for days that a ledger has closed, so ledgers come last.
  for (const table of tables.sort((a, b) => Number(a === 'ledgers') - Number(b === 'ledgers'))) {
    const { results } = await from.prepare(`SELECT * FROM ${table}`).all()
    const own = results.filter((row) =>
      [RESOURCE, ORGANIZATION].some((id) => Object.values(row).includes(id)),
    )
    for (const row of own) {
      const values = Object.entries(row).map(([column, value], index) => {
        const isNamed = value === RESOURCE || value === ORGANIZATION
        if (isNamed || (column === 'id' && typeof value === 'string'))
          return `copies.id || substr(?${index + 1}, 17)`
        return column === 'id' ? `nullif(?${index + 1}, ?${index + 1})` : `?${index + 1}`
      })
      const statement = `INSERT OR IGNORE INTO ${table} (${Object.keys(row)}) SELECT ${values} FROM copies`
      await to
        .prepare(statement)
        .bind(...Object.values(row))
        .run()
    }
  }
}

async function bytesAfterUse(rig, use) {
  const { DB: lived, LARGE_DB: fleet } = rig.env
  const order = { id: RESOURCE, organization_id: ORGANIZATION, name: 'checkout-logs-100', plan: 'starter' }
  await hit(rig.signed(rig.create(order)))
  await hit(rig.signed({ method: 'GET', path: `/extensions/${RESOURCE}` }))
  const start = Date.now() + ((END - Date.now()) % (2 * DAY))
  for (let until = start; until <= END; until += 2 * DAY)
    await hit({ url: `${rig.origin}/live?until=${until}&use=${use}` })
  const countOf = (table) => lived.prepare(`SELECT count(*) AS count FROM ${table}`).first('count')
  assert(
    (await countOf('ledger_lines')) >= ((use === 'none' ? 1 : 2) * DAYS) / 31 &&
      (await countOf('usage')) <= 42,
  )

  const empty = await sizeOf(fleet)
  await copyRows(lived, fleet)
  return ((await sizeOf(fleet)) - empty) / COPIES
}

export async function history() {
  heading(`A resource after ${DAYS} days or more`, 'KB', 'Target')
  for (const [name, use] of [
    ['Read in time', 'daily'],
    ['With late usage every day', 'late'],
    ['Idle, on a paid plan', 'none'],
  ]) {
    const bytes = await withRig((rig) => bytesAfterUse(rig, use), { main: 'bench/history/worker.ts' })
    const target = use !== 'daily' ? '' : `at most 50: ${bytes <= 50_000 ? 'met' : 'MISSED'}`
    console.log(`| ${name} | ${(bytes / 1000).toFixed(1)} | ${target} |`)
  }
}
