// Four tickets, each answered in real Chromium from an email address, among fifty organizations.

import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { fetchBill } from '../../cli/commands/billing.ts'
import { callProvider } from '../../cli/simulator/fly-client.ts'
import { formatCents } from '../../src/lib/quantity.ts'
import { dayOf } from '../../src/lib/time.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { click, create, eventually, inspect, textOf } from '../support/chromium.ts'
import { startWithFiftyCustomers } from './fifty-customers.ts'

await stayWithinOneMonth()
const { context, base, ids, admin, tellVendor, signInToConsole } = await startWithFiftyCustomers()

async function findCustomer(index, token) {
  const page = await signInToConsole('/admin/console/search', token)
  await page.getByRole('searchbox').fill(`owner.${index}@CUSTOMER.test`)
  await page.keyboard.press('Enter')
  await page
    .getByRole('link', { name: `Customer ${index} Ltd` })
    .first()
    .click()
  await page.getByRole('heading', { name: 'Members' }).waitFor()
  return page
}

it('"my bill is wrong"', async () => {
  const events = [{ id: 'e1', resource_id: ids[7], meter: 'requests', quantity: 7000 }]
  const headers = { Authorization: `Bearer ${context.vars.USAGE_TOKEN}` }
  await fetch(`${base}/backend/usage`, { method: 'POST', headers, body: JSON.stringify({ events }) })
  const { totalCosts } = await fetchBill({ ...context, org: 'org-7' })

  const support = await findCustomer(7, context.vars.SUPPORT_TOKEN)
  expect(await textOf(support)).toContain(formatCents(totalCosts))
  expect(await support.locator('main form').count()).toBe(0)
  const [download] = await Promise.all([support.waitForEvent('download'), click(support, 'Download CSV')])
  expect(readFileSync(await download.path(), 'utf8')).toContain(',7000,7000,7000,')

  const page = await findCustomer(7)
  await page.getByText('as Fly.io gets them').click()
  await inspect(page, 'support-organization')
  await click(page, 'bucket-7')
  await page.getByText('Show the figures').click()
  await click(page, `Correct ${dayOf(Date.now())}`)
  await page.getByLabel('right total').fill('1.200')
  await page.locator('#correct').getByLabel('Reason').fill('Retries were counted twice')
  await click(page, 'Preview the correction')
  await eventually(() => textOf(page)).toContain('The total must be a whole number')
  await inspect(page, 'support-refused-correction')
  await page.getByLabel('right total').fill('1,200')
  await click(page, 'Preview the correction')
  await click(page, 'Correct it')
  await eventually(() => textOf(page)).toContain('gives back $58.00')

  await click(page, 'Audit')
  await page.getByLabel('Customer or resource').fill('Customer 7')
  await click(page, 'Filter')
  await eventually(() => textOf(page)).toMatch(/usage\.correct\s+bucket-7/)
  await inspect(page, 'support-audit')
})

it('"my key leaked"', async () => {
  const page = await findCustomer(8)
  await click(page, 'bucket-8')
  await page.getByLabel('Reason for the rotation').fill('The key was in a public repository.')
  await page.getByLabel('Hours').fill('0')
  await click(page, 'Rotate')
  // With no reload: the page follows the resource.
  await eventually(() => page.locator('#state').innerText()).toMatch(/no admin has confirmed.*ready/s)
  await click(page, 'Attention')
  await click(page, 'List these resources')
  await eventually(() => page.locator('tbody tr').allInnerTexts()).toEqual([
    expect.stringContaining('Customer 8 Ltd'),
  ])
  await inspect(page, 'support-unconfirmed')
})

it('"I deleted the wrong one"', async () => {
  await callProvider(context, { method: 'DELETE', path: `/extensions/${ids[9]}` })
  const page = await findCustomer(9)
  await click(page, 'bucket-9')
  await click(page, 'Restore')
  await eventually(() => page.locator('#state').innerText()).toMatch(/^Status\s+ready/)
})

it('"erase me"', async () => {
  const page = await findCustomer(10)
  await click(page, 'Preview the erasure')
  await eventually(() => textOf(page)).toContain('still has resources')
  await admin('DELETE', `/resources/${ids[10]}`)
  await admin('POST', `/resources/${ids[10]}/purge`)
  await eventually(async () => (await page.reload()) && textOf(page)).toContain('This would erase')
  await page.getByLabel('to confirm').fill('org-10')
  await click(page, 'Erase it')
  await eventually(() => textOf(page)).toContain('Erased the organization')
  expect(await textOf(page)).not.toMatch(/Customer 10|owner\.10|bucket-10/i)
})

it('an organization is suspended, and cannot order', async () => {
  const page = await findCustomer(11)
  await page.getByLabel('Reason for the suspension').fill('Abuse was reported.')
  await click(page, 'Suspend')
  await eventually(() => textOf(page)).toContain('It is suspended, with 1 resource.')
  await expect(create({ ...context, org: 'org-11' }, 'another')).rejects.toThrow('Abuse was reported.')
  await click(page, 'Resume')
  await eventually(() => textOf(page)).toContain('It can order again')
})

it("a job pauses while the vendor's API is down, and is resumed", async () => {
  await tellVendor({ isDown: true })
  const page = await signInToConsole('/admin/console/fleet')
  await page.getByRole('button', { name: 'Refresh', exact: true }).click()
  await eventually(() => page.locator('#jobs').innerText()).toMatch(/10 failed\s+paused/)
  await inspect(page, 'support-fleet')
  await click(page, '10 failed')
  await eventually(() => page.getByText('The store answered 502').count()).toBe(10)
  await inspect(page, 'support-job')
  await click(page, 'Attention')
  await click(page, 'All 10')
  await eventually(() => page.locator('tbody tr').count()).toBe(10)

  await tellVendor({})
  await click(page, 'Fleet')
  await click(page, 'Resume: Refresh all resources')
  await eventually(() => textOf(page)).toMatch(/(\d+) done of \1\s+finished/)
})
