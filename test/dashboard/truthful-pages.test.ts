// Customers' pages say nothing untrue, and do no harm without a word.

import { describe, expect, it } from 'vitest'
import { logsBackend } from '../../src/backends/logs/index.ts'
import { asOperator, signedIn } from '../support/browser.ts'
import { rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { settings } from '../support/settings.ts'
import { createWorld, DAY, HOUR } from '../support/world.ts'

const PAGE = '/dashboard/resources/e'
const ORGANIZATION = '/dashboard/organizations/acme'
const ORIGIN = new URL(settings.PUBLIC_URL).origin
const wordsOf = ({ text }) =>
  text
    .replace(/<[^>]+>/g, ' ')
    .replaceAll('&#39;', "'")
    .replace(/\s+/g, ' ')
const onceOf = ({ text }, action) =>
  new RegExp(`action="[^"]*${action}"[^>]*><input[^>]*name="once" value="(\\w+)"`).exec(text)[1]

async function setUp(backend) {
  const world = await createWorld({ backend })
  const { config } = await world.createReady({ id: 'e', name: 'shop' })
  const browser = await signedIn(world)
  return { world, config, browser, read: async (path) => wordsOf(await browser.request(path)) }
}

describe('credentials', () => {
  it('list each old set with its own end, and are called new only once', async () => {
    const { world, browser, read } = await setUp()
    await browser.post(`${PAGE}/rotate`)
    await world.run(HOUR)
    await browser.post(`${PAGE}/rotate`)
    expect(await read(`${PAGE}/credentials?reveal=all`)).toMatch(
      /your new credentials.*2095-03-11 12:00 UTC.*2095-03-11 13:00 UTC/,
    )
    expect(await read(`${PAGE}/credentials?reveal=new`)).not.toContain('your new credentials')
  })

  it('say on their own page why a sixth overlap is refused', async () => {
    const { browser } = await setUp()
    for (let count = 0; count < 5; count++) await browser.post(`${PAGE}/rotate`)
    expect(wordsOf(await browser.post(`${PAGE}/rotate`))).toMatch(/5 older sets.*End old credentials now/)
  })

  it("show that the app's token has been revoked, which takes a second click", async () => {
    const { browser, read } = await setUp(logsBackend())
    await browser.post(`${PAGE}/rotate`)
    const { text } = await browser.request(`${PAGE}/tokens`)
    expect(text).not.toMatch(/<form[^>]*revoke/)
    const [, url] = /In your app&#39;s config.*?href="([^"]*revoke)"/s.exec(text)
    expect(await read(url)).toContain("This is the token in your app's config")
    await browser.post(url)
    for (const tab of ['', '/credentials'])
      expect(await read(PAGE + tab)).toContain('config has been revoked')
  })
})

describe('no form acts twice', () => {
  it('on the dashboard, also when both arrive at once', async () => {
    const { browser, read } = await setUp()
    const once = onceOf(await browser.request(`${PAGE}/tokens`), '/tokens')
    const send = (name) =>
      browser.post(`${PAGE}/tokens`, { once, kind: 'deploy', name, expiry: name ? '' : '2 days' })
    expect((await send('')).status).toBe(400)
    expect((await Promise.all([send('ci'), send('ci')])).map(({ status }) => status).sort()).toEqual([
      200, 303,
    ])
    expect(await rows('SELECT name FROM tokens')).toEqual([{ name: 'ci' }])
    expect(await read(`${PAGE}/tokens`)).toContain('had been sent already')
  })

  it('in the console', async () => {
    const { world } = await setUp()
    const operator = await asOperator(world)
    const once = onceOf(await operator.request('/admin/console/resources/e'), '/rotate')
    for (const _again of [1, 2])
      await operator.post('/admin/console/resources/e/rotate', { once, reason: 'Leak', hours: '1' })
    expect((await world.timeline('e')).filter((entry) => entry.startsWith('Rotated'))).toHaveLength(1)
  })
})

describe('tokens', () => {
  it("show an exec token's operations and the time of its end, and are refused in the form's words", async () => {
    const { browser, read } = await setUp()
    const create = (fields) =>
      browser.post(`${PAGE}/tokens`, { kind: 'exec', name: 'ci', expiry: '48h', ...fields })
    expect(wordsOf(await create())).toContain('Tick at least one operation')
    expect(wordsOf(await create({ 'operation:call': 'on', expiry: '2d' }))).toContain(
      'The expiry must be a duration',
    )
    await create({ 'operation:call': 'on' })
    expect(await read(`${PAGE}/tokens`)).toMatch(/exec: call .*2095-03-12 12:00 UTC/)
  })

  it('of a backend without routes say what they do not open', async () => {
    const { browser } = await setUp(fakeBackend({ routes: undefined, usage: undefined }))
    const page = await browser.request(`${PAGE}/tokens`)
    expect(page.text.match(/name="kind" value="\w+"/g)).toEqual(['name="kind" value="readonly"'])
    expect(wordsOf(page)).toContain('These tokens do not open')
  })
})

describe('advice on a cheaper plan', () => {
  const plans = {
    pro: metered(5000, {
      label: 'Pro',
      monthlyCents: 2000,
      prorateIncluded: true,
      limits: { retention_days: 30 },
    }),
    starter: metered(1000, {
      label: 'Starter',
      monthlyCents: 500,
      prorateIncluded: true,
      limits: { retention_days: 7 },
    }),
  }

  it('is not given where following it would cost more', async () => {
    const world = await createMeteredWorld(plans, { now: '2095-04-25T00:00:00Z' })
    await world.run(DAY)
    await world.read(1020)
    const words = wordsOf(await (await signedIn(world)).request(PAGE))
    expect([words.includes('is used up'), words.includes('costs less')]).toEqual([true, false])
    expect(world.notices.map(({ text }) => text.includes('costs less'))).toEqual([false])
  })

  it.each([true, false])(
    'is given with what would be lost, if suggestsCheaperPlans is %s',
    async (suggestsCheaperPlans) => {
      const bulk = metered(90_000, { label: 'Bulk', monthlyCents: 2500, limits: { retention_days: 3 } })
      const world = await createMeteredWorld({ starter: plans.starter, bulk }, { suggestsCheaperPlans })
      await world.read(4000)
      const advice = /Bulk plan costs less.*retention days falls from 7 to 3/
      expect(advice.test(wordsOf(await (await signedIn(world)).request(PAGE)))).toBe(suggestsCheaperPlans)
      expect(advice.test(world.notices[0].text)).toBe(suggestsCheaperPlans)
    },
  )
})

it('at the spending limit, every page says so, and shows what is really charged', async () => {
  const plans = { p: metered(3000, { prorateIncluded: true }) }
  const world = await createMeteredWorld(plans, { members: { enforcesSpendingLimit: true } })
  const browser = await signedIn(world)
  await browser.post(`${ORGANIZATION}/limit`, { amount: '5' })
  await world.read(4000)
  await world.run(HOUR)
  for (const path of [ORGANIZATION, PAGE, `${PAGE}/billing`, `${PAGE}/settings`]) {
    const { text } = await browser.request(path)
    expect(
      [text.includes('/billing#limit'), text.includes('>at spending limit<'), text.includes('>ready<')],
      path,
    ).toEqual([true, true, false])
  }
  const billing = wordsOf(await browser.request(`${PAGE}/billing`))
  expect(billing).toMatch(/charged \$5.00 so far, and the forecast for the whole month is \$5.00/)
  expect(billing).not.toContain('Forecast for the whole month:')
  expect(wordsOf(await browser.request(`${PAGE}/settings`))).not.toContain('now adds')
})

it('a change of plan first shows what it takes away', async () => {
  const free = {
    ...metered(
      100,
      { label: 'Free', overage: 'refuse', limits: { retention_days: 3 } },
      { price: undefined },
    ),
  }
  const world = await createMeteredWorld({ paid: metered(1000, { limits: { retention_days: 7 } }), free })
  world.backend.readings = [{ day: '2095-04-01', meter: 'm', total: 105 }]
  const words = wordsOf(await (await signedIn(world)).request(`${PAGE}/plan?plan=free`))
  expect(words).toMatch(
    /used 105 units, and the plan allows 100 units. Further use is refused at once.*from 7 to 3/,
  )
  expect((await world.get('e')).plan).toBe('paid')
})

it("usage says when it was read, and a deleted extension's rows are marked", async () => {
  const world = await createMeteredWorld({ p: metered(0, { monthlyCents: 3000 }) })
  await world.read(5)
  world.jump(HOUR)
  const browser = await signedIn(world)
  expect(wordsOf(await browser.request(PAGE))).toContain('last read at 2095-04-01 00:00 UTC')
  const { name } = await world.get('e')
  await world.fly('DELETE', '/extensions/e')
  await world.createReady({ id: 'f', name })
  world.jump(HOUR / 2)
  const names = (await browser.request(`${ORGANIZATION}/billing`)).text.match(
    new RegExp(`>${name}[^<]*<`, 'g'),
  )
  expect(new Set(names)).toEqual(new Set([`>${name} (deleted on 2095-04-01)<`, `>${name}<`]))
})

it("the organization's Activity has its alerts, limits and tokens", async () => {
  const { browser, read } = await setUp(fakeBackend({ enforcesSpendingLimit: true }))
  await browser.post(`${ORGANIZATION}/alert`, { amount: '10' })
  await browser.post(`${ORGANIZATION}/limit`, { amount: '20' })
  await browser.post(`${ORGANIZATION}/tokens`, { kind: 'org', name: 'ci' })
  expect(await read(`${ORGANIZATION}/activity`)).toMatch(
    /organization's token ci.*limit to \$20.00.*alert to \$10.00/,
  )
  const refused = await browser.post(`${ORGANIZATION}/alert`, { amount: 'ten' })
  expect(refused.text).toContain(`${ORGANIZATION}/billing?month=2095-02">Previous month`)
})

it('a form that is sent after the session has ended leads through sign-in and back', async () => {
  const { world, browser, read } = await setUp()
  world.jump(DAY)
  const navigation = { Origin: ORIGIN, 'Sec-Fetch-Mode': 'navigate', 'Sec-Fetch-Site': 'same-origin' }
  const Referer = `${settings.PUBLIC_URL}${PAGE}/credentials`
  const { headers } = await browser.post(`${PAGE}/rotate`, {}, { ...navigation, Referer })
  const state = new URL(headers.get('Refresh').replace('0; url=', '')).searchParams.get('state')
  expect((await browser.request(`/callback?code=c&state=${state}`)).location).toBe(Referer)
  expect(await read(Referer)).toContain('nothing was changed')
})
