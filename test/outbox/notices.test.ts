import { expect, it } from 'vitest'
import { asOperator, signedIn } from '../support/browser.ts'
import { expectNoTableScans } from '../support/database.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const ALIAS = 'admins@customer.fly.test'
const BILLING = '/dashboard/organizations/acme/billing'

async function notifying(fields = {}, options = {}) {
  const sent = []
  const world = await createWorld({ notify: (notice) => world.notify(notice), ...options })
  world.notify = (notice) => sent.push(notice)
  const created = await world.createReady({ id: 'e', name: 'orders', organization_email: ALIAS, ...fields })
  const use = (total) => {
    world.backend.readings = [{ day: new Date().toISOString().slice(0, 10), meter: 'calls', total }]
    return world.refresh('e')
  }
  const become = (result) => {
    world.backend.converge = async () => result
    return world.refresh('e')
  }
  return { world, sent, use, become, created, kinds: () => sent.map(({ kind }) => kind) }
}

it('tells at 80% and at 100% of an allowance, once each, and again in the next month', async () => {
  const { world, sent, use, kinds } = await notifying()
  await use(79)
  expect(sent).toEqual([])
  for (const total of [80, 80, 99]) await use(total)
  expect(kinds()).toEqual(['allowance-near'])
  for (const total of [100, 100, 5000]) await use(total)
  await world.run(DAY)
  expect(kinds()).toEqual(['allowance-near', 'allowance-reached'])
  expect(sent[1]).toMatchObject({ to: ALIAS, subject: expect.stringMatching(/orders, Calls: .* used up$/) })
  expect(sent[1].text).toMatch(/100.* of 100.*is billed.*\/dashboard\/resources\/e\n$/s)

  world.jump('2095-04-05T12:00:00Z')
  await use(85)
  expect(kinds().slice(2)).toEqual(['allowance-near'])
  await expectNoTableScans()
})

it('on a capped plan, says that use is refused and what to do', async () => {
  const { sent, use } = await notifying({ plan: 'capped' })
  await use(10)
  expect(sent.map(({ text }) => text)).toEqual([
    expect.stringContaining('refused. The Small plan allows more.'),
  ])
})

it("tells once when the month's charges pass an admin's amount", async () => {
  const { world, sent } = await notifying({ plan: 'large' })
  const browser = await signedIn(world)
  expect((await browser.post('/dashboard/organizations/acme/alert', { amount: '$1.25' })).status).toBe(303)
  await world.run(29 * HOUR, 15 * MINUTE)
  expect(sent).toEqual([])
  await world.run(2 * HOUR, 15 * MINUTE)
  expect(sent).toMatchObject([{ kind: 'spending', to: ALIAS, text: expect.stringContaining(BILLING) }])
  await world.run(3 * DAY)
  expect(sent).toHaveLength(1)
})

it.each([2, 3])(
  'tells within 15 minutes when a plan passes an amount that was %i cents away',
  async (cents) => {
    const { world, sent } = await notifying({ plan: 'large' })
    const spent = async () => (await world.bill()).totalCosts
    world.jump(HOUR)
    const amount = (await spent()) + cents
    await (await signedIn(world)).post('/dashboard/organizations/acme/alert', {
      amount: String(amount / 100),
    })
    while ((await spent()) <= amount) {
      expect(sent).toEqual([])
      await world.run(MINUTE)
    }
    await world.run(15 * MINUTE, MINUTE)
    expect(sent).toMatchObject([{ kind: 'spending' }])
  },
)

it("tells of a month that passes the amount with its last day's usage", async () => {
  const { world, sent } = await notifying({}, { now: '2095-03-31T22:00:00Z' })
  await (await signedIn(world)).post('/dashboard/organizations/acme/alert', { amount: '10' })
  await world.run(125 * MINUTE, 5 * MINUTE)
  world.backend.readings = [{ day: '2095-03-31', meter: 'calls', total: 9000 }]
  await world.refresh('e')
  await world.run(2 * HOUR, 5 * MINUTE)
  expect(sent.map(({ subject }) => subject)).toEqual([expect.stringContaining('2095-03 have passed $10.00')])
})

it('tells of a failure after a suspension, and so does the console', async () => {
  const { world, become, kinds } = await notifying()
  await become({ status: 'suspended', message: 'Unpaid.' })
  world.backend.converge = async () => ({ status: 'error', message: 'The disk is gone.' })
  await world.admin('POST', '/resources/e/retry')
  await world.drain()
  expect(kinds()).toEqual(['suspended', 'failed'])
  expect((await (await asOperator(world)).request('/admin')).text).toContain('The disk is gone.')
})

it('keeps the alert when the amount is mistyped, and drops it when it is emptied', async () => {
  const { world } = await notifying()
  const browser = await signedIn(world)
  const set = (amount) => browser.post('/dashboard/organizations/acme/alert', { amount })
  await set('40')
  expect(await set('4o')).toMatchObject({ status: 400, text: expect.stringMatching(/in dollars.*"4o"/s) })
  expect((await browser.request(BILLING)).text).toContain('value="40.00"')
  await set(' ')
  expect((await browser.request(BILLING)).text).not.toContain('40.00')
})

it.each([
  ['error', 'failed'],
  ['suspended', 'suspended'],
])('tells once of a resource that becomes %s, with no secret', async (status, kind) => {
  const { world, sent, become, created, kinds } = await notifying()
  await become({ status, message: 'The disk is gone.' })
  await become({ status, message: 'The disk is still gone.' })
  await world.run(DAY)
  expect(kinds()).toEqual([kind])
  expect(sent[0].text).toMatch(/orders.*The disk is gone\..*\/dashboard\/resources\/e\n$/s)
  expect(JSON.stringify(sent)).not.toContain(created.config.FAKE_KEY)
})

it('is sent though the queue loses its message', async () => {
  const { world, become, kinds } = await notifying()
  const { enqueue } = world
  world.enqueue = (message) => message.body.kind === 'notice' || enqueue(message)
  await become({ status: 'error', message: 'Gone.' })
  expect(kinds()).toEqual([])
  world.enqueue = enqueue
  await world.run(10 * MINUTE)
  expect(kinds()).toEqual(['failed'])
})

it('is retried under one id, fails after three days, and can be resent', async () => {
  const { world, sent, use } = await notifying()
  const { notify } = world
  const tried = []
  world.notify = ({ id }) => {
    tried.push(id)
    throw new Error('The mail server is down')
  }
  await use(90)
  await world.run(3 * DAY + 2 * HOUR)
  expect([tried.length > 20, new Set(tried).size]).toEqual([true, 1])
  expect((await world.admin('GET', '/notices/failed')).body.items).toMatchObject([{ id: tried[0] }])

  world.notify = notify
  const browser = await asOperator(world)
  const [, action] = /action="([^"]+\/resend)"/.exec((await browser.request('/admin')).text)
  await browser.post(action)
  await world.run(HOUR)
  expect(sent).toMatchObject([{ id: tried[0] }])
  expect((await world.admin('POST', `/notices/${tried[0]}/resend`)).status).toBe(404)
})

it('no text can break a mail header', async () => {
  const { world, sent, use } = await notifying({ name: 'orders\u2028Bcc: x@evil.test' })
  world.backend.plans.small.meters.calls.label = 'Calls\r\nX-Evil: 1'
  await use(90)
  expect(sent[0].subject).toMatch(/^[ -~]+$/)
})

it('an address that would add a recipient is not used', async () => {
  const { world, sent, use } = await notifying({ organization_email: 'a@customer.fly.test,x@evil.test' })
  await use(90)
  expect(sent).toEqual([])
  expect(world.logs).toContainEqual(expect.objectContaining({ reason: 'The customer has no usable address' }))
})

it('without notify, pages show the warnings and nothing counts as failed', async () => {
  const { world, use } = await notifying({}, { notify: undefined })
  await use(85)
  await (await signedIn(world)).post('/dashboard/organizations/acme/alert', { amount: '0.10' })
  await world.run(4 * DAY)
  const browser = await signedIn(world)
  expect((await browser.request('/dashboard/resources/e')).text).toContain('over 80% of')
  expect((await browser.request(BILLING)).text).toContain('have passed $0.10')
  expect((await world.admin('GET', '/notices/failed')).body.items).toEqual([])
})
