// The `fly` option: a vendor's own answers to the formats that Fly has not published.
import { expect, it } from 'vitest'
import { createProvider } from '../../src/provider.ts'
import { signedIn } from '../support/browser.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { flyRequest, hmac, order } from '../support/fly.ts'
import { settings } from '../support/settings.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const fail = () => {
  throw new Error('a mistake in the hook')
}

it('reads a plan and options from other fields, after the signature is checked', async () => {
  const seen = []
  const request = ({ tier, settings, ...body }) =>
    seen.push(tier) && { ...body, plan: tier, options: settings }
  const world = await createWorld({ fly: { request } })
  await world.createReady({ id: 'e', tier: 'large', settings: { size: 3 } })
  expect(await world.get('e')).toMatchObject({ plan: 'large', options: { size: 3 } })
  await world.fly('PATCH', '/extensions/e', { tier: 'small' }, { dialect: 'bearer' })
  expect((await world.get('e')).plan).toBe('small')
  expect(
    (await world.fly('POST', '/extensions', order({ tier: 'forged' }), { secret: 'wrong' })).status,
  ).toBe(401)
  expect(seen).toEqual(['large', 'small'])
})

it("reshapes the GET reply and each webhook, which is signed as it is sent, but not customers' or flyext's view", async () => {
  const extension = ({ error_message, status, ...rest }) => ({
    ...rest,
    state: status.toUpperCase(),
    failure: error_message,
  })
  const webhook = ({ resource, action }) => ({ event: action, data: resource })
  const world = await createWorld({ fly: { extension, webhook } })
  await world.createReady({ id: 'e' })
  world.backend.converge = async () => ({ status: 'error', message: 'No room' })
  await world.refresh('e')
  expect(await world.get('e')).toMatchObject({ state: 'ERROR', failure: 'No room' })

  const [path, init] = flyRequest('GET', '/extensions/e')
  const ourForm = [
    await world.fetch(path, { ...init, headers: { ...init.headers, 'X-Format': 'own' } }),
    await (await signedIn(world)).request('/v1/resources/e'),
    await world.admin('GET', '/resources/e'),
  ]
  for (const { body } of ourForm) expect(body).toMatchObject({ status: 'error', error_message: 'No room' })

  await world.fly('DELETE', '/extensions/e')
  await world.drain()
  expect(world.webhooks.map(({ body }) => body)).toMatchObject([
    { event: 'resource.created', data: { state: 'READY', user_id: 'user-1' } },
    { event: 'resource.updated', data: { failure: 'No room' } },
    { event: 'resource.deleted', data: { id: 'e', state: 'DELETED' } },
  ])
  for (const { headers, text } of world.webhooks)
    expect(headers.get('X-Signature')).toBe(hmac(settings.FLY_WEBHOOK_SECRET, text))
})

/** The example in docs/guides/going-live.md. */
function oneLineADay({ items }) {
  const { readable, writable } = new TextEncoderStream()
  const writer = writable.getWriter()
  async function writeDays() {
    let [day, cents] = ['', 0]
    for await (const { date, costs } of items) {
      if (day && date !== day) await writer.write(`${day},${cents}\n`)
      cents = date === day ? cents + costs : costs
      day = date
    }
    if (day) await writer.write(`${day},${cents}\n`)
  }
  writeDays().then(
    () => writer.close(),
    (error) => writer.abort(error),
  )
  return new Response(readable, { headers: { 'Content-Type': 'text/csv' } })
}

it('serves the bill as one line a day, while customers keep our form', async () => {
  const world = await createWorld({ now: '2095-03-01T00:00:00Z', fly: { bill: oneLineADay } })
  for (const id of ['e', 'f']) await world.createReady({ id, plan: 'large' })
  world.jump(2 * DAY + 12 * HOUR)
  const { text, headers } = await world.fly('GET', '/organizations/acme/billing')
  expect(text).toBe('2095-03-01,200\n2095-03-02,200\n2095-03-03,100\n')
  expect([headers.get('Content-Type'), headers.get('Cache-Control')]).toEqual(['text/csv', 'no-store'])
  expect((await (await signedIn(world)).request('/v1/organizations/acme/billing')).body.totalCosts).toBe(500)
})

it('works the bill out only as it is read, and has its totals afterwards', async () => {
  async function bill({ items, totals }) {
    const days = items[Symbol.asyncIterator]()
    const { value: first } = await days.next()
    expect(totals).toThrow('must read all of the items')
    for await (const _item of items);
    return Response.json({ first: first.date, cents: totals().totalCosts })
  }
  const world = await createWorld({ now: '2095-03-01T00:00:00Z', fly: { bill } })
  await world.createReady({ plan: 'large' })
  world.jump(3 * DAY)
  expect(await world.bill()).toEqual({ first: '2095-03-01', cents: 300 })
})

it.each([
  ['throws', fail],
  ['returns nothing', () => {}],
])('a hook that %s gives a 500 or a retried webhook, and loses nothing', async (_, broken) => {
  let isBroken = true
  const hook = (value) => (isBroken ? broken() : value)
  const world = await createWorld({ fly: { request: hook, extension: hook, webhook: hook, bill: broken } })
  const post = flyRequest('POST', '/extensions', order({ id: 'e' }))
  expect((await world.fetch(...post)).status).toBe(500)
  isBroken = false
  expect((await world.fetch(...post)).status).toBe(200)

  isBroken = true
  await world.run(MINUTE)
  const replies = [
    await world.fly('GET', '/extensions/e'),
    await world.fly('GET', '/organizations/acme/billing'),
  ]
  expect([replies.map(({ status }) => status), world.webhooks]).toEqual([[500, 500], []])
  isBroken = false
  await world.run(5 * MINUTE)
  expect(world.announced('e')).toEqual(['resource.created ready'])
})

it("shows the vendor's links on customers' pages and in their notices", async () => {
  const notices = []
  const links = { support: 'mailto:help@vendor.example', terms: 'https://vendor.example/terms?a=1&b=2' }
  const world = await createWorld({ links, notify: (notice) => notices.push(notice) })
  await world.createReady({ id: 'e' })
  await world.admin('POST', '/resources/e/suspend', { reason: 'Abuse' })
  await world.drain()
  expect(notices[0].text).toContain(
    '\n\nSupport: help@vendor.example\nTerms of service: https://vendor.example/terms?a=1&b=2\n',
  )
  expect((await (await signedIn(world)).request('/dashboard/resources/e')).text).toContain(
    '<a href="https://vendor.example/terms?a=1&amp;b=2">Terms of service</a></footer>',
  )
})

it.each([
  [{ fly: { bills: fail } }, 'and not bills'],
  [{ fly: { bill: 'csv' } }, 'fly.bill must be a function'],
  [{ links: { docs: 'javascript:alert(1)' } }, 'links.docs must be an https: or a mailto: URL'],
  [{ links: { help: 'https://vendor.example' } }, 'and not help'],
])('refuses the option %j at once', (options, reason) => {
  expect(() => createProvider({ backend: fakeBackend(), ...options })).toThrow(reason)
})
