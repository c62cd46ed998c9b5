// The memory of a large organization's bill.
import assert from 'node:assert/strict'
import { DAY, dayOf, monthOf, startOfMonth } from '../src/lib/time.ts'
import { growthDuring } from './memory.ts'
import { withRig } from './rig.ts'
import { heading, hit } from './tools.ts'

const START = startOfMonth(Date.now(), -2)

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

async function measureBill(rig, count, heap) {
  await seed(rig, count)
  const query = { from: dayOf(START), to: dayOf(START + 29 * DAY) }
  const request = rig.signed({ method: 'GET', path: '/organizations/bench/billing', query })
  const start = performance.now()
  let text = ''
  const growth = await growthDuring(async () => ({ text } = await hit(request)))
  const seconds = ((performance.now() - start) / 1000).toFixed(1)
  assert.equal(JSON.parse(text).items.length, count * 60)
  const cells = [`${count} resources`, heap, Math.round(text.length / 2 ** 20), seconds, growth]
  console.log(`| ${cells.join(' | ')} | at most 64: ${growth <= 64 ? 'met' : 'MISSED'} |`)
}

/** Left alone, V8 lets garbage pile up on a large machine. With a cap, it collects, or dies if the bill needs more. */
const HEAPS = { 'no limit': undefined, '32 MiB': '--max-old-space-size=32 --max-semi-space-size=2' }

export async function bills() {
  if (process.platform !== 'linux') return console.log('\nMemory is measured on Linux only.')
  heading(
    'A 30-day bill',
    'Heap',
    'Reply, MiB',
    'Seconds',
    "Growth of the runtime's peak memory, MiB",
    'Target',
  )
  for (const [heap, flags] of Object.entries(HEAPS)) {
    process.env.MINIFLARE_WORKERD_V8_FLAGS = flags ?? ''
    for (const count of [3000, 10_000]) await withRig((rig) => measureBill(rig, count, heap))
  }
  delete process.env.MINIFLARE_WORKERD_V8_FLAGS
}
