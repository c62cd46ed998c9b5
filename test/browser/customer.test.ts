// What went wrong when the pages were tried as a customer would, in real Chromium.

import { afterAll, expect, it } from 'vitest'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { click, create, eventually, inspect, signIn, textOf } from '../support/chromium.ts'

await stayWithinOneMonth()

const stack = await startThrowawayStack()
afterAll(stack.stop)
const { context } = stack

async function order(name) {
  const { id, config } = await create(context, name, { plan: 'starter' })
  await waitUntilReady(context, id, 100)
  const page = await signIn(`${context.vars.PUBLIC_URL}/extensions/${id}/sso`, 'An admin')
  const headers = { Authorization: config.LOGS_TOKEN }
  return {
    page,
    send: async (body) => (await fetch(config.LOGS_URL, { method: 'POST', headers, body })).status,
  }
}

async function search(page, fields) {
  for (const [label, value] of Object.entries(fields))
    await page.getByLabel(label, { exact: true }).fill(value)
  await Promise.all([page.waitForNavigation(), click(page, 'Search')])
}

it('a search finds what is on the screen, also behind 104 MiB, and after the session has ended', {
  timeout: 240_000,
}, async () => {
  const { page, send } = await order('shop-logs')
  await send('{"level":"error","app":"shop","message":"card declined","order":4711}')
  for (const Text of ['order', '"order":4711', 'error', 'DECLINED ', 'error shop card']) {
    await search(page, { Text })
    expect(await page.locator('.lines li').count(), Text).toBe(1)
  }
  await search(page, { Text: '', 'To (UTC)': '2020-01-01' })
  expect(await textOf(page)).toContain('No lines match.')
  await search(page, { 'To (UTC)': 'soon' })
  expect([await textOf(page), await page.getByLabel('To (UTC)').inputValue()]).toEqual([
    expect.stringContaining('must be a time'),
    'soon',
  ])

  const filler = `${'x'.repeat(1023)}\n`.repeat(4096)
  for (let count = 0; count < 26; count++) expect(await send(filler)).toBe(200)
  await search(page, { Text: 'declined', 'To (UTC)': '' })
  await click(page, 'Stop')
  await eventually(() => textOf(page)).toMatch(/No lines match back to \d{4}-.*Search on/)
  await inspect(page, 'stopped-search')
  await click(page, 'Search on')
  await eventually(() => textOf(page)).toContain('card declined')

  await page.context().clearCookies()
  await search(page, { Text: 'xxx' })
  await click(page, 'An admin')
  await eventually(() => page.locator('.lines li').count()).toBe(50)

  await click(page, 'Settings')
  await page.getByRole('radio', { name: /^Free/ }).check()
  await click(page, 'Review the change')
  await eventually(() => textOf(page)).toMatch(/refused at once.*retention days falls from 7 to 3/s)
  await inspect(page, 'plan-change')
})

it('a double click and a reload each act once', async () => {
  const { page } = await order('twice-logs')
  await click(page, 'Credentials')
  await page.getByRole('button', { name: 'Rotate credentials' }).dblclick()
  await eventually(() => textOf(page)).toContain('These are your new credentials')
  expect(await page.locator('tbody tr').count()).toBe(1)

  await click(page, 'Tokens')
  await page.getByRole('radio', { name: /^exec/ }).check()
  await page.getByLabel('logs ingest').check()
  await page.getByLabel('Name').fill('a-very-long-name-'.repeat(12).replaceAll('-', ''))
  await click(page, 'Create token')
  await eventually(() => textOf(page)).toContain('Copy it now')
  await page.reload()
  await eventually(() => textOf(page)).toContain('had been sent already')
  expect(await page.getByText('exec: logs ingest').count()).toBe(1)
  await inspect(page, 'long-token-name')

  await page.getByRole('row', { name: "In your app's config" }).getByRole('link').click()
  await inspect(page, 'revoking')
  await click(page, 'Revoke it')
  await click(page, 'Credentials')
  await eventually(() => textOf(page)).toContain('has been revoked')

  await page.setViewportSize({ width: 340, height: 640 })
  const { x, width } = await page.getByRole('link', { name: 'Settings' }).boundingBox()
  expect(x + width).toBeLessThanOrEqual(340)

  await page.context().clearCookies()
  await click(page, 'Rotate credentials')
  await click(page, 'An admin')
  await eventually(() => textOf(page)).toMatch(/nothing was changed.*Rotate credentials/s)
})
