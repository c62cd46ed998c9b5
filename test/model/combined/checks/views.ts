// Fly, the customer and the operator each have their own view of a month.
import assert from 'node:assert/strict'
import { creditIdOf, sumOf } from '../items.ts'
import { monthOf } from '../time.ts'

/** No text in the model has a quote or a line break. */
function rowsOf({ text }) {
  const cellsOf = (line) =>
    [...`${line},`.matchAll(/"([^"]*)",|([^,]*),/g)].map(([, quoted, bare]) => quoted ?? bare)
  const [names, ...rows] = text.trimEnd().split('\r\n').map(cellsOf)
  return rows.map((cells) => Object.fromEntries(names.map((name, index) => [name, cells[index]])))
}

async function download(world, browser, path, month) {
  const reply = await browser.request(`${path}?month=${month}`)
  world.expectStatus(reply, 200)
  return rowsOf(reply)
}

async function checkCustomersCsv(world, account, month) {
  const path = `/dashboard/organizations/${account.id}/billing.csv`
  const rows = await download(world, await world.browserOf(account.id), path, month)
  const shown = rows.map((row) =>
    [row.date, row.extension_id, row.item, row.quantity, row.cents, row.closed].join(),
  )
  const billed = account
    .itemsOf(month)
    .map((item) =>
      [item.date, item.resourceId, item.itemName, item.usageTotal, item.costs, item.closed].join(),
    )
  const index = [...billed, undefined].findIndex((line, index) => line !== shown[index])
  assert(index < 0, `The CSV of ${account.id} has ${shown[index]} where Fly has ${billed[index]}`)
}

/** Asking for it settles the accounts. */
async function checkRevenue(world, accounts, month) {
  const rows = await download(world, await world.browserOf('operator'), '/admin/console/revenue.csv', month)
  for (const account of accounts) {
    const row = rows.find(({ organization_id }) => organization_id === account.id)
    const shown = [row?.total_cents ?? 0, row?.credits_cents ?? 0].join(' with credits of ')
    const items = account.itemsOf(month)
    const billed = [sumOf(items, 'costs'), sumOf(items.filter(creditIdOf), 'costs')].join(' with credits of ')
    assert.equal(shown, billed, `Revenue from ${account.id} in ${month} is ${shown}, but Fly has ${billed}`)
  }
}

/** Has this step's check compare the views. Doing so after every step would settle every account, and hide a stale one. */
export function askForViews(world, accounts, months = [monthOf(Date.now())]) {
  // Plans are charged by the millisecond, so Fly's view must be of the same moment.
  for (const account of accounts) account.hasChanged = true
  world.viewsAskedFor = { accounts, months }
  return true
}

export async function checkViews(world) {
  const { accounts, months } = world.viewsAskedFor ?? { months: [] }
  world.viewsAskedFor = undefined
  for (const month of months) {
    for (const account of accounts) await checkCustomersCsv(world, account, month)
    await checkRevenue(world, accounts, month)
  }
}
