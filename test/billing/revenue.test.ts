import { expect, it } from 'vitest'
import { asOperator } from '../support/browser.ts'
import { expectNoTableScans, rows } from '../support/database.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const ORGANIZATIONS = ['acme', 'rival', 'gone']

/** Ten weeks of plan changes, usage, late usage, a deletion and a credit. */
async function business(pass) {
  const world = await createWorld({ now: '2095-01-20T07:13:00Z' })
  for (const id of ORGANIZATIONS)
    await world.createReady({ id, name: id, organization_id: id, organization_name: `=${id}, Inc.` })
  for (let week = 1; week <= 10; week++) {
    await pass(world, 7 * DAY - 5 * HOUR)
    const day = (ago) => new Date(Date.now() - ago * DAY).toISOString().slice(0, 10)
    world.backend.readings = [3, 0].map((ago) => ({ day: day(ago), meter: 'calls', total: 173 * week }))
    await world.refresh('acme')
    await world.fly('PATCH', '/extensions/rival', { plan: week % 2 ? 'large' : 'small' })
    if (week === 3) await world.credit(1234)
    if (week === 4) await world.fly('DELETE', '/extensions/gone')
    await world.drain()
  }
  return world
}

async function csvOf(browser, month) {
  const { text } = await browser.request(`/admin/console/revenue.csv?month=${month}`)
  return text.trim().split('\r\n').slice(1)
}

it.each([
  ['settled daily', (world, time) => world.run(time, 12 * HOUR)],
  ['after the sweep was down throughout', (world, time) => world.jump(time)],
])('revenue is the bills, to the cent: %s', async (_name, pass) => {
  const world = await business(pass)
  await world.run(3 * MINUTE)
  const browser = await asOperator(world)
  for (const [month, lastDay, isFinal] of [
    ['2095-01', 31, true],
    ['2095-02', 28, true],
    ['2095-03', 31, false],
  ]) {
    const expected = []
    let total = 0
    for (const id of ORGANIZATIONS.toSorted()) {
      const { items, totalCosts } = await world.bill(`from=${month}-01&to=${month}-${lastDay}`, id)
      const credited = items.reduce((sum, { costs }) => sum + Math.min(costs, 0), 0)
      const line = [
        `"${month}"`,
        `"${id}"`,
        `"'=${id}, Inc."`,
        totalCosts - credited,
        credited,
        totalCosts,
        isFinal,
      ]
      if (items.length > 0) expected.push(line.join())
      total += totalCosts
    }
    expect(expected.length).toBeGreaterThan(1)
    expect(await csvOf(browser, month)).toEqual(expected)
    const { text } = await browser.request(`/admin/console/revenue?month=${month}`)
    expect(text).toContain(`<p class="figure">$${(total / 100).toFixed(2)}</p>`)
  }
  await expectNoTableScans()
})

it("a view does not read earlier months' history", async () => {
  const world = await createWorld({ now: '2095-01-10T12:00:00Z' })
  for (const id of ['a', 'b', 'c']) await world.createReady({ id, name: id })
  const costs = []
  for (const until of ['2095-03-10T12:00:00Z', '2096-03-10T12:00:00Z']) {
    await rows(
      `WITH RECURSIVE days (day) AS (SELECT '2095-01-10' UNION SELECT date(day, '+1 day') FROM days WHERE day < ?)
       INSERT OR IGNORE INTO usage
       SELECT id, day, 'calls', substr(day, 1, 7), 1, organization_id, name, plan, 50, 9e15 FROM resources, days`,
      until.slice(0, 10),
    )
    world.jump(until)
    await world.sweep()
    await world.drain()
    const browser = await asOperator(world)
    world.db.rowsRead = 0
    expect((await browser.request('/admin/console/revenue')).text).toContain('Small')
    costs.push(world.db.rowsRead)
  }
  expect(costs[1]).toBeLessThan(costs[0] + 10)
})
