// Finding a customer, and understanding their bill.

import { describe, expect, it } from 'vitest'
import { asOperator, openBrowser, signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { createFleet } from '../support/fleet.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { settings } from '../support/settings.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const CONSOLE = '/admin/console'
const idsOf = ({ body }) => body.items.map(({ id }) => id).join()

describe('search', () => {
  it.each([
    'dana@example.test',
    ' DANA@Example.Test ',
    'admins@alias.test',
    'Émile Ökonomie',
    'émile ökonomie',
    'ÉMILE',
    'shop-',
    'SHOP-eu',
  ])('finds a customer by %j', async (q) => {
    const world = await createWorld()
    await world.createReady({
      ...{ id: 'e', name: 'Shop-EU', organization_id: 'o1', organization_name: 'Émile Ökonomie' },
      ...{ organization_email: 'Admins@alias.test', user_id: 'u1', user_email: 'Dana@example.test' },
    })
    await world.createReady({ id: 'other', name: 'other', organization_id: 'o2' })
    const query = new URLSearchParams({ q })
    expect(idsOf(await world.admin('GET', `/resources?${query}`))).toBe('e')
    expect(idsOf(await world.admin('GET', `/organizations?${query}`))).toBe(/shop/i.test(q) ? '' : 'o1')
    const { text } = await (await asOperator(world)).request(`${CONSOLE}/search?${query}`)
    expect([text.includes('>Émile Ökonomie<'), text.includes('>other<')]).toEqual([true, false])
  })

  it('takes % and _ as text', async () => {
    const world = await createWorld()
    await world.createReady()
    expect(idsOf(await world.admin('GET', '/resources?q=%25'))).toBe('')
    expect(idsOf(await world.admin('GET', '/resources?q=_'))).toBe('')
  })
})

async function withUsage() {
  const world = await createMeteredWorld({ p: metered(0, { monthlyCents: 3000 }) })
  for (const total of [10, 20, 30]) {
    await world.read(total)
    await world.run(DAY)
  }
  await world.run(2 * HOUR)
  return world
}

describe('an organization', () => {
  it('has the bill that Fly gets, in the API, on its page and as a CSV', async () => {
    const world = await withUsage()
    const bill = await world.bill()
    expect((await world.admin('GET', '/organizations/acme/billing')).body).toEqual(bill)
    const operator = await asOperator(world)
    const { text } = await operator.request(`${CONSOLE}/organizations/acme`)
    expect(bill.items.filter(({ itemIdentifier }) => !text.includes(itemIdentifier))).toEqual([])
    const customersCsv = await (await signedIn(world)).request('/dashboard/organizations/acme/billing.csv')
    expect((await operator.request(`${CONSOLE}/organizations/acme/bill.csv`)).text).toBe(customersCsv.text)
    expect((await world.admin('GET', '/revenue')).body).toMatchObject({
      total_cents: bill.totalCosts,
      final: false,
    })
    expect((await world.admin('GET', '/organizations/nobody/billing')).status).toBe(404)
  })

  it('shows the closed charges that Fly has not read', async () => {
    const world = await withUsage()
    const profile = async () => (await world.admin('GET', '/organizations/acme')).body
    await world.fetch('/organizations/acme/billing', {
      headers: { Authorization: `Bearer ${settings.FLY_SHARED_SECRET}`, 'X-Format': 'own' },
    })
    await world.settle()
    expect(await profile()).toMatchObject({ unread_cents: 360, members: [{ role: 'admin' }] })
    expect((await profile()).bill_read_at).toBeUndefined()

    await world.bill('from=2095-04-02')
    await world.settle()
    expect(await profile()).toMatchObject({
      bill_read_to: '2095-04-04',
      unread: [{ to: '2095-04-01', cents: 110 }],
    })
    // The 4th was open when it was read.
    await world.run(DAY)
    expect((await profile()).unread_cents).toBe(210)
    await world.bill()
    await world.settle()
    expect((await profile()).unread_cents).toBe(0)
  })
})

it("a resource's usage is by the day that it arose on, also once it is corrected and packed", async () => {
  const world = await withUsage()
  await world.correct(2, 5)
  const totals = async (query = '') =>
    (await world.admin('GET', `/resources/e/usage?${query}`)).body.items.map(({ total }) => total)
  expect(await totals()).toEqual([10, 5, 30])
  await world.run(45 * DAY)
  expect([await totals(), await totals('from=2095-04-01&to=2095-04-30')]).toEqual([[], [10, 5, 30]])
})

it('SUPPORT_TOKEN reads every route of the API, but changes and exports nothing', async () => {
  const world = await createWorld()
  await world.createReady({ id: 'e', organization_id: 'e' })
  await world.admin('GET', '/revenue')
  await world.settle()
  const { paths } = (await world.fetch('/openapi.json')).body
  const audit = (await dump()).audit
  for (const [path, operations] of Object.entries(paths).filter(([path]) => path.startsWith('/admin'))) {
    for (const method of Object.keys(operations).map((name) => name.toUpperCase())) {
      const headers = { Authorization: `Bearer ${settings.SUPPORT_TOKEN}` }
      const { status } = await world.fetch(`${path.replace(/\{\w+\}/g, 'e')}?like=e`, { method, headers })
      const allowed = path.startsWith('/admin/jobs/') ? 404 : 200
      expect(status, `${method} ${path}`).toBe(method === 'GET' && path !== '/admin/exports' ? allowed : 403)
    }
  }
  expect((await dump()).audit).toEqual(audit)
})

describe('the console', () => {
  it.each([
    [`${CONSOLE}/search?q=a%20b`, `${CONSOLE}/search?q=a%20b`],
    ['//evil.test/', '/admin'],
    [`${CONSOLE}/\r\nSet-Cookie: a=b`, '/admin'],
  ])('leads from the sign-in to %j only if that is one of its pages', async (next, page) => {
    const browser = openBrowser(await createWorld())
    const { location } = await browser.post(`${CONSOLE}/sign-in`, { token: settings.ADMIN_TOKEN, next })
    expect(location).toBe(settings.PUBLIC_URL + page)
  })

  it.each([
    ['organizations/acme/credits?amount=0&reason=Sorry', 'The amount must be from $0.01 to $1,000,000.00.'],
    ['organizations/acme/charges?amount=five&reason=Sorry', 'The amount must be in dollars'],
    [
      'resources/e/usage-corrections?day=2095-01-01&meter=m&total=1&reason=Sorry',
      'The day must be from 2095-04-01',
    ],
    [
      'resources/e/usage-corrections?day=2095-04-01&meter=m&total=1.5&reason=Sorry',
      'The total must be a whole number',
    ],
    ['rotations?hours=721&reason=Sorry', 'The hours must be a whole number from 0 to 720.'],
  ])('gives %s back in its form', async (path, reason) => {
    const world = await createMeteredWorld({ p: metered(0) })
    const { status, text } = await (await asOperator(world)).request(`${CONSOLE}/${path}`)
    expect(status).toBe(400)
    expect(text).toContain(`<span class="bad">${reason}`)
    expect(text).toMatch(
      /aria-invalid="true".*name="reason" value="Sorry"|value="Sorry".*aria-invalid="true"/s,
    )
  })

  it('lists all the resources of a group of errors', async () => {
    const world = await createFleet(6)
    world.backend.converge = async ({ id }) => {
      throw new Error(id === 'ext-5' ? 'Another fault' : `No answer about ${id}`)
    }
    await world.refreshAll()
    await world.run(3 * MINUTE)
    const operator = await asOperator(world)
    const [, link] = /href="([^"]*)">All 5</.exec((await operator.request('/admin')).text)
    const { text } = await operator.request(link.replaceAll('&amp;', '&'))
    expect(text.match(/No answer about ext-\d/g)).toHaveLength(5)
    expect(idsOf(await world.admin('GET', '/errors?like=ext-5'))).toBe('ext-5')
  })
})

it('the audit log is filtered by customer, action and token', async () => {
  const world = await createFleet(2)
  await world.credit(100, 'c', 'org-0')
  for (const id of world.ids) await world.admin('POST', `/resources/${id}/refresh`)
  const found = async (query) =>
    (await world.admin('GET', `/audit?${query}`)).body.items.map(({ target }) => target).join()
  expect(await Promise.all(['target=org-0', 'action=resource', 'token=00000000'].map(found))).toEqual([
    'ext-0,org-0',
    'ext-1,ext-0',
    '',
  ])
})
