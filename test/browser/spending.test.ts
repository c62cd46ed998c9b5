import { expect, it } from 'vitest'
import { callAdmin } from '../../cli/commands/admin/client.ts'
import { billLines, fetchBill } from '../../cli/commands/billing.ts'
import { waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { click, create, eventually, inspect, signIn, textOf } from '../support/chromium.ts'
import { startStackOf } from './custom-stack.ts'

await stayWithinOneMonth()

const stack = await startStackOf('test/browser/spending-worker.ts')
const { context } = stack

it('an admin sees a trial, a dated price and a forecast, and a limit stops and frees ingestion', async () => {
  const { id, config } = await create(context, 'checkout-logs')
  await waitUntilReady(context, id, 100)
  const ingest = async () =>
    (
      await fetch(config.LOGS_URL, {
        method: 'POST',
        headers: { Authorization: config.LOGS_TOKEN },
        body: 'x'.repeat(900),
      })
    ).status
  const page = await signIn(`${context.vars.PUBLIC_URL}/extensions/${id}/sso`, 'An admin')
  await eventually(() => textOf(page)).toMatch(/free trial.*change on 2099-01-15/s)
  await click(page, 'Settings')
  await inspect(page, 'settings-with-news')

  const billing = `${context.vars.PUBLIC_URL}/dashboard/organizations/${context.org}/billing`
  const setLimit = async (amount) => {
    await page.goto(billing)
    await page.getByLabel('no limit').fill(amount)
    await click(page, 'Save limit')
    await eventually(() => textOf(page)).toContain(`the limit is $${amount}`)
  }
  await setLimit('5.00')
  expect(await ingest()).toBe(200)
  await callAdmin(context, 'POST', `/resources/${id}/refresh`)
  await eventually(ingest).toBe(402)
  await page.reload()
  expect(await textOf(page)).toMatch(
    /reached the spending limit of \$5.00.*Forecast for the whole month.*Not charged/s,
  )
  await inspect(page, 'billing-at-limit')
  await page.goto(`${context.vars.PUBLIC_URL}/dashboard/resources/${id}`)
  await inspect(page, 'overview-at-limit')
  expect(billLines(await fetchBill(context, { forecast: 'true' })).join('\n')).toMatch(
    /Forecast for the whole month: \$\d/,
  )

  await setLimit('900.00')
  await eventually(ingest).toBe(200)
})
