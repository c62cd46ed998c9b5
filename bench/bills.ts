// The memory of a large organization's bill.
import assert from 'node:assert/strict'
import { hash } from 'node:crypto'
import { DAY, dayOf, monthLength, monthOf, startOfMonth } from '../src/lib/time.ts'
import { growthDuring } from './memory.ts'
import { withRig } from './rig.ts'
import { heading, hit } from './tools.ts'

/** The start of a past month that has 30 days. */
const START = [-2, -3, -4, -5]
  .map((months) => startOfMonth(Date.now(), months))
  .find((start) => monthLength(start) === 30 * DAY)

/** `count` resources on a paid plan, each with usage on every one of 30 days. */
async function seed({ env: { DB: db }, ...rig }, count) {
  await rig.createStore()
  await db.exec('UPDATE prices SET effective_at = 0')
  await db.exec(
    `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count}) ` +
      `INSERT INTO plan_periods SELECT printf('%016x', i), 1, 'bench', 'logs-' || i, 'pro', ${START}, ${2 ** 53 - 1}, NULL FROM n`,
  )
  for (let at = START; at < START + 30 * DAY; at += DAY) {
    await db.exec(
      `INSERT INTO usage SELECT resource_id, '${dayOf(at)}', 'ingested', '${monthOf(at)}', 1, 'bench', resource_name, plan, 300000000, ${2 ** 52} ` +
        `FROM plan_periods WHERE started_at = ${START}`,
    )
  }
}

/** A request for the month's billing page, in a session of the user who made the first resource. */
async function page({ env: { DB: db }, origin }, suffix) {
  await db.exec(`INSERT INTO sessions SELECT '${hash('sha256', 'bench')}', id, ${2 ** 52} FROM users`)
  const url = `${origin}/flyio/dashboard/organizations/bench/billing${suffix}?month=${monthOf(START)}`
  return { url, headers: { Cookie: 'session=bench' } }
}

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
}

async function measureBill(rig, form, count) {
  await seed(rig, count)
  const [request, isWhole] = await FORMS[form](rig, count)
  const start = performance.now()
  let text = ''
  const growth = await growthDuring(async () => ({ text } = await hit(request)))
  const seconds = ((performance.now() - start) / 1000).toFixed(1)
  assert(isWhole(text))
  return { size: (text.length / 2 ** 20).toFixed(1), seconds, growth }
}

/**
 * Without a cap, V8 lets garbage pile up on a large machine. With a cap, it collects, or crashes if the bill
 * needs more.
 */
const heapsFor = (count) => ['', `--max-old-space-size=${count > 10_000 ? 64 : 32} --max-semi-space-size=2`]

export async function bills() {
  if (process.platform !== 'linux') return console.log('\nMemory is measured on Linux only.')
  heading(
    'A 30-day bill',
    'Reply, MiB',
    'Seconds',
    'Growth with no heap limit, MiB',
    'Growth with a heap of 32 MiB, or 64 at 30,000',
    'Target',
  )
  for (const form of Object.keys(FORMS)) {
    for (const count of [3000, 10_000, 30_000]) {
      const results = []
      for (const flags of heapsFor(count)) {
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
