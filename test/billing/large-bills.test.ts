import { expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { flyRequest } from '../support/fly.ts'
import { createWorld } from '../support/world.ts'

const RESOURCES = 300
const MARCH = '/organizations/acme/billing?from=2095-03-01&to=2095-03-31'
// Each pays 3,100 for the plan, and 700 for the 2,100 calls beyond its allowance.
const TOTAL = RESOURCES * 3800

/** 18,600 lines: ten pages, which end in the middle of days. */
async function largeOrganization() {
  const world = await createWorld({ now: '2095-03-01T00:00:00Z' })
  await world.createReady({ id: 'e', plan: 'large' })
  await rows(`
    WITH RECURSIVE copies (n) AS (SELECT 2 UNION SELECT n + 1 FROM copies WHERE n < ${RESOURCES})
    INSERT INTO plan_periods (resource_id, generation, organization_id, resource_name, plan, started_at, ended_at)
    SELECT 'copy-' || n, 1, organization_id, 'copy-' || n, plan, started_at, ended_at FROM plan_periods, copies`)
  await rows(`
    WITH RECURSIVE days (day) AS (SELECT '2095-03-01' UNION SELECT date(day, '+1 day') FROM days WHERE day < '2095-03-31')
    INSERT INTO usage
    SELECT resource_id, day, 'calls', '2095-03', 1, organization_id, resource_name, plan, 100, 9e15 FROM plan_periods, days`)
  world.jump('2095-04-01T01:00:00Z')
  await world.run(60_000)
  return world
}

it("Fly's route, the page and the CSV have every line of a bill that is read in pages", async () => {
  const world = await largeOrganization()
  const { body } = await world.fly('GET', MARCH)
  expect(body.totalCosts).toBe(TOTAL)
  expect(new Set(body.items.map(({ itemIdentifier }) => itemIdentifier)).size).toBe(RESOURCES * 62)
  expect(body.items.reduce((sum, { costs }) => sum + costs, 0)).toBe(TOTAL)

  const order = body.items.map(({ date, resourceId }) => `${date} ${resourceId}`)
  expect(order).toEqual(order.toSorted())

  const browser = await signedIn(world)
  const page = await browser.request('/dashboard/organizations/acme/billing?month=2095-03')
  expect(page.text).toContain('$11,400.00')
  expect(page.text.length).toBeLessThan(100_000)
  const csv = await browser.request('/dashboard/organizations/acme/billing.csv?month=2095-03')
  expect(csv.text.trim().split('\r\n')).toHaveLength(1 + RESOURCES * 62)
})

async function cutShort(world, path, init) {
  let pages = 0
  world.db.around = (run, text) =>
    text.includes('CROSS JOIN ledger_lines') && ++pages > 6 ? Promise.reject(new Error('D1 is down')) : run()
  const request = new Request(new URL(path.slice(1), `${world.env.PUBLIC_URL.replace(/\/$/, '')}/`), init)
  const response = await world.provider.fetch(request, world.env, { waitUntil() {} })
  let text = ''
  const reading = (async () => {
    for await (const piece of response.body) text += new TextDecoder().decode(piece)
  })()
  await expect(reading).rejects.toThrow('cut short')
  expect(text.length).toBeGreaterThan(500_000)
  return text
}

it('a bill that is cut short breaks off, is not JSON and has no total', async () => {
  const text = await cutShort(await largeOrganization(), ...flyRequest('GET', MARCH))
  expect(() => JSON.parse(text)).toThrow()
  expect(text).not.toContain('totalCosts')
})

it('a CSV that is cut short says so', async () => {
  const world = await largeOrganization()
  const { cookies } = await signedIn(world)
  const headers = { Cookie: [...cookies].map((pair) => pair.join('=')).join('; ') }
  const text = await cutShort(world, '/dashboard/organizations/acme/billing.csv?month=2095-03', { headers })
  expect(text.trim().split('\r\n').at(-1)).toMatch(/^INCOMPLETE/)
})
