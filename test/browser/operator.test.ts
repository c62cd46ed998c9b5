// The operator's console in real Chromium, over a few months of business.

import { readFileSync } from 'node:fs'
import { afterAll, expect, it } from 'vitest'
import { callAdmin } from '../../cli/commands/admin/client.ts'
import { fetchBill } from '../../cli/commands/billing.ts'
import { queryLocalD1 } from '../../cli/dev/demo-bill.ts'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { formatCents } from '../../src/lib/quantity.ts'
import { DAY, dayOf, monthOf, startOfMonth } from '../../src/lib/time.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { click, create, eventually, inspect, open, signIn, textOf } from '../support/chromium.ts'

// The data, the bills and the console must agree on which month was the last.
await stayWithinOneMonth()

const stack = await startThrowawayStack()
afterAll(stack.stop)
const { context } = stack
const base = context.vars.PUBLIC_URL

const CUSTOMERS = [
  [context.org, 'High Flyers', { 'checkout-logs': 'pro', 'staging-logs': 'starter', 'empty-logs': 'free' }],
  ['kite', 'Kite & Co', { 'api-logs': 'pro', 'worker-logs': 'pro' }],
  [
    'albatross',
    'The Albatross Long-Distance Freight Cooperative',
    { 'tracking-events-production': 'starter' },
  ],
  ['wren', 'Wren', { 'blog-logs': 'starter' }],
]
const ids = {}
for (const [org, organization_name, plans] of CUSTOMERS) {
  for (const [name, plan] of Object.entries(plans)) {
    ids[name] = (await create({ ...context, org }, name, { plan, organization_name })).id
    await waitUntilReady(context, ids[name], 100)
  }
}
// Each paid resource began on a day of its own, has grown since, and is quiet at weekends.
await queryLocalD1(
  stack,
  `UPDATE plan_periods SET started_at = started_at - ${DAY} * (190 - 5 * length(resource_name));
  WITH RECURSIVE days (ago, day) AS (
    SELECT 1, date('now', '-1 day') UNION SELECT ago + 1, date(day, '-1 day') FROM days WHERE ago < 150)
  INSERT INTO usage
  SELECT resource_id, day, 'ingested', substr(day, 1, 7), generation, organization_id, resource_name, plan,
    (160 - ago + ago * length(resource_name) % 37) * iif(strftime('%w', day) IN ('0', '6'), 1, 3) * iif(plan = 'pro', 9e6, 2e6), 9e15
  FROM plan_periods, days WHERE plan != 'free' AND unixepoch(day) * 1000 > started_at;
  UPDATE prices SET effective_at = 0;
  UPDATE accounts SET due_at = 0, settled_until = ${startOfMonth(Date.now(), -6)};
  UPDATE resources SET status = 'error', error_message = 'The region has no room.', due_at = NULL WHERE name = 'worker-logs';
  UPDATE webhooks SET state = 'failed', last_error = 'Fly answered 500', due_at = NULL WHERE resource_id = '${ids['blog-logs']}';
  INSERT INTO notices (id, organization_id, kind, subject, text, created_at, state, last_error)
  VALUES ('n', 'kite', 'failed', 'Logjam: worker-logs has failed', '', 0, 'failed', 'notify threw: see the log')`,
)

async function asOperator() {
  const page = await open(`${base}/admin`)
  await page.getByLabel('ADMIN_TOKEN').fill(context.vars.ADMIN_TOKEN)
  await click(page, 'Sign in')
  await page.getByRole('heading', { name: 'Attention' }).waitFor()
  return page
}

it('a wrong token is refused, and the right one shows what needs attention', async () => {
  const stranger = await open(`${base}/admin`)
  await stranger.getByLabel('ADMIN_TOKEN').fill('wrong')
  await click(stranger, 'Sign in')
  await eventually(() => textOf(stranger)).toContain('That token is wrong.')
  await inspect(stranger, 'operator-sign-in')

  const page = await asOperator()
  expect(await textOf(page)).toMatch(/Failed \(1\).*no room.*Failed webhooks \(1\).*Failed notices \(1\)/s)
  await inspect(page, 'operator-attention')
  for (const left of [1, 0]) {
    await page.getByRole('button', { name: 'Resend' }).first().click()
    await eventually(() => page.getByRole('button', { name: 'Resend' }).count()).toBe(left)
  }
  await click(page, 'Retry: worker-logs')
  await waitUntilReady(context, ids['worker-logs'], 100)
  await click(page, 'Attention')
  await eventually(() => textOf(page)).toContain('Nothing needs attention.')
  await click(page, 'Sign out')
  await page.getByLabel('ADMIN_TOKEN').waitFor()
})

it("last month's revenue is the sum of the bills that Fly gets", async () => {
  const start = startOfMonth(Date.now(), -1)
  const dates = { from: dayOf(start), to: dayOf(startOfMonth(Date.now()) - DAY) }
  let total = 0
  for (const [org] of CUSTOMERS) total += (await fetchBill({ ...context, org }, dates)).totalCosts
  expect(total).toBeGreaterThan(10_000)

  const page = await asOperator()
  await click(page, 'Revenue')
  await click(page, 'Previous month')
  await page.waitForURL(new RegExp(monthOf(start)))
  await eventually(async () => (await page.reload()) && textOf(page)).toContain(formatCents(total))
  await inspect(page, 'operator-revenue')

  const [download] = await Promise.all([page.waitForEvent('download'), click(page, 'Download CSV')])
  const lines = readFileSync(await download.path(), 'utf8')
    .trim()
    .split('\r\n')
    .slice(1)
  expect(lines.reduce((sum, line) => sum + Number(line.split(',').at(-2)), 0)).toBe(total)
})

it('the operator finds a resource, credits its organization, and deletes it', async () => {
  const page = await asOperator()
  await click(page, 'Search')
  await inspect(page, 'operator-search')
  await page.getByRole('searchbox').fill('Stag')
  await page.keyboard.press('Enter')
  await page.waitForURL(/q=Stag/)
  await page.getByRole('link', { name: 'High Flyers' }).click()
  await page.getByLabel('Amount').fill('$1,000')
  await page.getByLabel('Reason, which').fill('The outage of 3 March')
  await click(page, 'Preview the credit')
  await click(page, 'Give the credit of $1,000.00')
  await eventually(() => textOf(page)).toContain('$1,000.00')
  await inspect(page, 'operator-organization')

  await click(page, 'staging-logs')
  await eventually(() => textOf(page)).toContain('Credited the organization with $1,000.00')
  await inspect(page, 'operator-resource')
  await page.locator('#delete').getByRole('textbox').fill('staging-logs')
  await page.keyboard.press('Enter')
  await eventually(
    async () => (await callAdmin(context, 'GET', `/resources/${ids['staging-logs']}`)).status,
  ).toBe('kept')
})

it('the customer sees the credit, sets an alert, and copies the first line to run', async () => {
  const page = await signIn(`${base}/extensions/${ids['empty-logs']}/sso`, 'An admin')
  await page.context().grantPermissions(['clipboard-read', 'clipboard-write'])
  await click(page, 'Copy the command')
  await eventually(() => page.evaluate(() => navigator.clipboard.readText())).toMatch(/^curl "\$LOGS_URL"/)
  await inspect(page, 'first-use')

  await page.setViewportSize({ width: 320, height: 640 })
  const ends = await page
    .locator('.tabs a')
    .evaluateAll((tabs) => tabs.map((tab) => tab.getBoundingClientRect().right))
  expect([ends.length > 4, Math.max(...ends) <= 320]).toEqual([true, true])

  await page.goto(`${base}/dashboard/organizations/${context.org}/billing`)
  await page.getByLabel('no alert').fill('0')
  await click(page, 'Save alert')
  await eventually(() => page.getByLabel('no alert').inputValue()).toBe('0.00')
  expect(await textOf(page)).toContain('of credit left')
  await inspect(page, 'billing-with-credit')
})

it('the operator undoes a mistyped credit and a mistyped charge', async () => {
  const page = await asOperator()
  await page.goto(`${base}/admin/console/organizations/kite`)
  const billed = async () => (await fetchBill({ ...context, org: 'kite' }, {})).totalCosts
  const before = await billed()
  await page.getByLabel('Amount').fill('2500')
  await page.getByLabel('Reason, which the customer').first().fill('Meant to be $25')
  await click(page, 'Preview the credit')
  await click(page, 'Give the credit of $2,500.00')
  await page.getByLabel('Charge in').fill('five hundred')
  await page.getByLabel('What it is for').fill('Set-up')
  await click(page, 'Preview the charge')
  await eventually(() => page.getByLabel('Charge in').inputValue()).toBe('five hundred')
  await page.getByLabel('Charge in').fill('$500')
  await click(page, 'Preview the charge')
  await click(page, 'Add the charge of $500.00')
  await eventually(billed).toBeGreaterThan(50_000)
  await inspect(page, 'operator-one-off-charge')

  await click(page, 'Take back $2,500.00')
  await eventually(() => textOf(page)).toContain('$2,500.00 taken back')
  await click(page, 'Withdraw: Set-up')
  await eventually(() => textOf(page)).toContain('It has had no one-off charge.')
  expect(await billed()).toBeCloseTo(before, -1)
})

it("the operator's fleet and audit pages can be read", async () => {
  const page = await asOperator()
  for (const [tab, text] of [
    ['Fleet', 'Refresh'],
    ['Audit', 'credit'],
  ]) {
    await click(page, tab)
    await eventually(() => textOf(page)).toContain(text)
    await inspect(page, `operator-${tab.toLowerCase()}`)
  }
})
