// The rows that revenue and a bill read, as their jobs grow.
import assert from 'node:assert/strict'
import { monthOf, startOfMonth } from '../src/lib/time.ts'
import { withRig } from './rig.ts'
import { heading, hit, numbered } from './tools.ts'

const MONTH = monthOf(startOfMonth(Date.now(), -2))
const X_DATABASE = { 'X-Database': 'DB' }

async function rowsOfCsv(rig, count) {
  const days = JSON.stringify(Array(28).fill(50))
  await rig.env.DB.exec(
    [
      `${numbered(count)} INSERT INTO accounts (id, settled_until) SELECT 'org-' || i, 0 FROM n`,
      `INSERT INTO ledger_lines SELECT '${MONTH}', id, id, id, 'plan', 'pro', '[1,0,"Pro plan"]', '${days}', NULL FROM accounts`,
      `INSERT INTO ledgers (organization_id, closed_until) SELECT id, ${startOfMonth(Date.now(), -1)} FROM accounts`,
    ].join('\n'),
  )
  const signedIn = await fetch(`${rig.origin}/flyio/admin/console/sign-in`, {
    method: 'POST',
    headers: { Origin: new URL(rig.context.vars.PUBLIC_URL).origin },
    body: new URLSearchParams({ token: rig.context.vars.ADMIN_TOKEN }),
    redirect: 'manual',
  })
  const headers = { ...X_DATABASE, Cookie: signedIn.headers.getSetCookie()[0].split(';')[0] }
  const { text, cost } = await hit({
    url: `${rig.origin}/flyio/admin/console/revenue.csv?month=${MONTH}`,
    headers,
  })
  assert.equal(text.trim().split('\r\n').length, count + 1)
  return cost.read
}

/** The organization had `count` refunds five months ago, which its plan has used up since. */
async function rowsOfBill(rig, count) {
  await rig.createStore()
  const start = startOfMonth(Date.now(), -5)
  await rig.env.DB.exec(
    [
      'UPDATE prices SET effective_at = 0',
      'UPDATE accounts SET settled_until = 0',
      `UPDATE plan_periods SET started_at = ${start}`,
      `${numbered(count)} INSERT INTO credits SELECT 'bench', 'refund ' || i, 1, 'Wrong', ${start}, '${monthOf(start)}-02' FROM n`,
    ].join('\n'),
  )
  const bill = () =>
    hit(rig.signed({ method: 'GET', path: '/organizations/bench/billing' }, { database: 'DB' }))
  await bill()
  const { text, cost } = await bill()
  assert.equal(JSON.parse(text).creditRemaining, 0)
  return cost.read
}

export async function revenue() {
  heading('Rows read', 'Small', 'Large', 'Ratio', 'Target')
  for (const [name, rowsOf, small, large, most] of [
    ['The revenue CSV, for 10,000 and 40,000 organizations', rowsOfCsv, 10_000, 40_000, 4.1],
    ['A bill, five months after 500 and 2,500 spent refunds', rowsOfBill, 500, 2500, 1],
  ]) {
    const [few, many] = [
      await withRig((rig) => rowsOf(rig, small)),
      await withRig((rig) => rowsOf(rig, large)),
    ]
    const verdict = many <= most * few ? 'met' : 'MISSED'
    console.log(`| ${name} | ${few} | ${many} | ${(many / few).toFixed(2)} | at most ${most}: ${verdict} |`)
  }
}
