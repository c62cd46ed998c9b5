// The memory of a large organization's bill.
import assert from 'node:assert/strict'
import { hash } from 'node:crypto'
import { DAY, dayOf, monthLength, monthOf, startOfMonth } from '../src/lib/time.ts'
import { growthDuring } from './memory.ts'
import { withRig } from './rig.ts'
import { heading, hit, numbered } from './tools.ts'

/** The start of a past month that has 30 days. */
const START = [-2, -3, -4, -5]
  .map((months) => startOfMonth(Date.now(), months))
  .find((start) => monthLength(start) === 30 * DAY)

const END = START + 30 * DAY
const LAST_DAY = END - DAY

/** Resources on a paid plan with usage on each of 30 days. From `lateFrom` on, each day also bills some of the day before. */
async function addResources(db, count, lateFrom) {
  const added = `started_at = ${START}`
  await db.exec(
    `${numbered(count)} INSERT INTO plan_periods SELECT printf('%016x', i), 1, 'bench', 'logs-' || i, 'pro', ${START}, ${END}, NULL FROM n`,
  )
  for (let at = START; at < END; at += DAY) {
    await db.exec(
      `INSERT INTO usage SELECT resource_id, '${dayOf(at)}', 'ingested', '${monthOf(at)}', 1, 'bench', resource_name, plan, 300000000, ${2 ** 52} FROM plan_periods WHERE ${added}`,
    )
    if (at < lateFrom) continue
    await db.exec(
      `INSERT INTO usage_amendments SELECT resource_id, '${dayOf(at)}', 'ingested', '${dayOf(at - DAY)}', 1, '', 'bench', resource_name, plan, 1000000, NULL, NULL, NULL, NULL, ${2 ** 52} FROM plan_periods WHERE ${added}`,
    )
  }
}

/** The provider stores the month of one resource that has late usage every day. The others get copies of its lines. */
async function seedClosed(rig, count) {
  const db = rig.env.DB
  await addResources(db, 1, START + DAY)
  await hit(rig.signed({ method: 'GET', path: '/organizations/bench/billing' }))
  await db.exec(
    `${numbered(count)} INSERT INTO plan_periods SELECT printf('%016x', i), 1, 'bench', 'logs-' || i, 'pro', ${START}, ${END}, NULL FROM n WHERE i > 1`,
  )
  await db.exec(
    [
      'CREATE TABLE set_aside AS SELECT * FROM ledgers',
      'DELETE FROM ledgers',
      `${numbered(count)} INSERT INTO ledger_lines SELECT month, 'bench', printf('%016x', i), 'logs-' || i, kind, plan, heading, days, NULL FROM n, ledger_lines WHERE i > 1`,
      'INSERT INTO ledgers SELECT * FROM set_aside',
    ].join('\n'),
  )
}

/** Every resource has late usage on the month's last day, which is not stored yet. */
async function seedUnclosed({ env: { DB: db } }, count) {
  await addResources(db, count, LAST_DAY)
  await db.exec(`INSERT INTO ledgers VALUES ('bench', ${LAST_DAY}, 0, NULL)\nUPDATE accounts SET due_at = 0`)
}

/** A request for the month's billing page, in a session of the user who made the first resource. */
async function page({ env: { DB: db }, origin }, suffix) {
  await db.exec(`INSERT INTO sessions SELECT '${hash('sha256', 'bench')}', id, ${2 ** 52} FROM users`)
  const url = `${origin}/flyio/dashboard/organizations/bench/billing${suffix}?month=${monthOf(START)}`
  return { url, headers: { Cookie: 'session=bench' } }
}

const CLOSING = 'Closing its last day'

/** For each form of the bill, returns a request and a check that the reply holds the whole bill. */
const FORMS = {
  "Fly's route": (rig, count) => {
    const query = { from: dayOf(START), to: dayOf(START + 29 * DAY) }
    const request = rig.signed({ method: 'GET', path: '/organizations/bench/billing', query })
    return [request, (text) => JSON.parse(text).items.length === count * 60]
  },
  CSV: async (rig, count) => [await page(rig, '.csv'), (text) => text.split('\r\n').length > count * 60],
  Page: async (rig, count) => [
    await page(rig, ''),
    (text) => text.includes(`${(2 * count - 200).toLocaleString('en-US')} smaller items`),
  ],
  [CLOSING]: ({ origin, env }, count) => [
    { url: `${origin}/consume?kind=account&resourceId=bench` },
    async () =>
      (await env.DB.prepare('SELECT count(*) AS count FROM ledger_lines').first('count')) === 2 * count,
  ],
}

async function measureBill(rig, form, count) {
  await rig.createStore()
  await rig.env.DB.exec('UPDATE prices SET effective_at = 0')
  await (form === CLOSING ? seedUnclosed : seedClosed)(rig, count)
  const [request, isWhole] = await FORMS[form](rig, count)
  const start = performance.now()
  let text = ''
  const growth = await growthDuring(async () => ({ text } = await hit(request)))
  const seconds = ((performance.now() - start) / 1000).toFixed(1)
  assert(await isWhole(text))
  return { size: (text.length / 2 ** 20).toFixed(1), seconds, growth }
}

/**
 * Without a cap, V8 lets garbage pile up on a large machine. With a cap, it collects, or crashes if the bill
 * needs more.
 */
const HEAPS = ['', '--max-old-space-size=32 --max-semi-space-size=2']

export async function bills() {
  if (process.platform !== 'linux') return console.log('\nMemory is measured on Linux only.')
  heading(
    'A 30-day bill',
    'Reply, MiB',
    'Seconds',
    'Growth with no heap limit, MiB',
    'Growth with a heap of 32 MiB',
    'Target',
  )
  for (const form of Object.keys(FORMS)) {
    for (const count of [10_000, 30_000]) {
      const results = []
      for (const flags of HEAPS) {
        process.env.MINIFLARE_WORKERD_V8_FLAGS = flags
        results.push(await withRig((rig) => measureBill(rig, form, count)))
      }
      const [{ size, seconds, growth }, capped] = results
      const cells = [`${form}, ${count} resources`, size, seconds, growth, capped.growth]
      console.log(`| ${cells.join(' | ')} | at most 64: ${growth <= 64 ? 'met' : 'MISSED'} |`)
    }
  }
  delete process.env.MINIFLARE_WORKERD_V8_FLAGS
}
