// A backend that loses a part of the fleet, as the operator sees it in real Chromium.

import { expect, it } from 'vitest'
import { click, eventually, inspect, textOf } from '../support/chromium.ts'
import { startWithFiftyCustomers } from './fifty-customers.ts'

const { base, ids, admin, tellVendor, signInToConsole } = await startWithFiftyCustomers()
const reloaded = (page) => eventually(async () => (await page.reload()) && textOf(page))

async function lose(lost) {
  await tellVendor({ lost })
  for (const id of lost) await admin('POST', `/resources/${id}/refresh`)
}

it('one deletion waits, many are held, and a wrong confirmation is undone', async () => {
  const page = await signInToConsole()
  await lose(ids.slice(30, 31))
  await reloaded(page).toContain('Waiting deletions (1)')
  await inspect(page, 'waiting-deletions')

  await lose(ids.slice(30, 44))
  await reloaded(page).toContain('Held deletions (14)')
  const ticked = page.locator('td input:checked')
  expect(await ticked.count()).toBe(0)
  await page.getByLabel('Tick all').check()
  expect(await ticked.count()).toBe(14)
  await page.getByLabel('Tick all').uncheck()
  await page.getByLabel('Confirm bucket-30').check()
  await page.getByLabel('Type delete').fill('delete')
  await click(page, 'Delete the ticked resources')
  await eventually(() => textOf(page)).toContain('Deleted 1 resource. Still held: 13.')
  await inspect(page, 'held-deletions')

  await tellVendor({ lost: [] })
  await click(page, 'Check again')
  await eventually(() => textOf(page)).toContain('Nothing was deleted')
  await reloaded(page).not.toContain('Held deletions')

  await page.goto(`${base}/admin/console/resources/${ids[30]}`)
  await inspect(page, 'kept-resource')
  await click(page, 'Restore')
  await eventually(async () => (await admin('GET', `/resources/${ids[30]}`)).status).toBe('ready')
})
