// With `keepDeletedDays`, a deletion can be undone.
import { Hono } from 'hono'
import { describe, expect, it } from 'vitest'
import { asOperator, signedIn } from '../support/browser.ts'
import { expectNoTableScans, rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { settings } from '../support/settings.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const members = {
  keepDeletedDays: 7,
  credentials: async (_spec, { mintToken }) => ({ config: { TOKEN: await mintToken('app') } }),
  routes: (guard) =>
    new Hono().get('/ping', guard({ command: 'ping', action: 'r', metered: true }), (c) => c.text('pong')),
}

/** The plan costs $1 a day, and has run for one. */
async function createKeepingWorld(plan = {}, included = 0) {
  const world = await createMeteredWorld(
    { p: metered(included, { monthlyCents: 3000, ...plan }) },
    { members },
  )
  const { config } = await world.get('e')
  await world.run(DAY)
  return Object.assign(world, {
    config,
    async remove() {
      expect((await world.fly('DELETE', '/extensions/e')).status).toBe(200)
      await world.cleanUp()
    },
    async act(action) {
      const { status } = await world.admin('POST', `/resources/e/${action}`)
      await world.drain()
      return status
    },
    ping: async (token = config.TOKEN) =>
      (await world.fetch('/service/e/ping', { headers: { Authorization: `Bearer ${token}` } })).status,
  })
}

describe('a deletion', () => {
  it('ends the charges, the tokens and the resource at Fly, and destroys it only after the days', async () => {
    const world = await createKeepingWorld()
    await world.remove()
    expect([await world.ping(), (await world.get('e')).status, world.announced('e').at(-1)]).toEqual([
      401,
      404,
      'resource.deleted',
    ])
    expect(world.backend.held.get('e')).toMatchObject({
      suspension: expect.any(String),
      keptUntil: Date.parse('2095-04-09'),
    })

    await world.run(7 * DAY - MINUTE)
    expect(await world.status()).toMatchObject({
      resources: { kept: 1, deleting: 0 },
      oldest_clean_up_seconds: 0,
    })
    expect(world.backend.held.has('e')).toBe(true)
    await world.run(5 * MINUTE)
    expect([world.backend.held.has('e'), await world.act('restore'), world.alerts]).toEqual([false, 409, []])
    expect([await world.april(), await rows('SELECT 1 FROM kept_tokens')]).toEqual([100, []])
    await expectNoTableScans()
  })

  it('tells the customer until when the data is kept: before, after and by notice', async () => {
    const world = await createKeepingWorld()
    const browser = await signedIn(world)
    const promise = 'kept until 2095-04-09 00:00 UTC'
    expect((await browser.request('/dashboard/resources/e/settings')).text).toContain(promise)
    const { location } = await browser.post('/dashboard/resources/e/delete', { name: 'my-extension' })
    expect((await browser.request(location)).text).toContain(promise)
    await world.drain()
    expect(world.notices).toMatchObject([{ kind: 'deleted', text: expect.stringContaining(promise) }])
  })

  it('alerts if access cannot be cut', async () => {
    const world = await createKeepingWorld()
    world.backend.converge = () => Promise.reject(new Error('down'))
    await world.remove()
    await world.run(2 * HOUR)
    expect(world.alerts.map(({ kind }) => kind)).toEqual(['failing'])
  })

  it('bills the last usage, and no level of the days after it', async () => {
    const plans = { p: metered(0, {}, { kind: 'gauge', price: { cents: 30, per: 1 } }) }
    const world = await createMeteredWorld(plans, { members })
    await world.read(10)
    world.backend.usage = () => Promise.reject(new Error('down'))
    await world.fly('DELETE', '/extensions/e')
    await world.run(3 * DAY)
    world.backend.usage = async () =>
      [1, 2, 3, 4].map((day) => ({ day: `2095-04-0${day}`, meter: 'm', total: 20 }))
    await world.run(DAY)
    expect(await world.april()).toBe(20)
  })

  it('can be purged at once, in the console only with its name', async () => {
    const world = await createKeepingWorld()
    expect(await world.act('purge')).toBe(409)
    await world.remove()
    const browser = await asOperator(world)
    for (const [name, isKept] of [
      ['other', true],
      ['my-extension', false],
    ]) {
      await browser.post('/admin/console/resources/e/purge', { name })
      await world.drain()
      expect(world.backend.held.has('e')).toBe(isKept)
    }
  })
})

describe('a restore', () => {
  it('brings back the keys, announces the resource, and bills it from when Fly accepts it', async () => {
    const world = await createKeepingWorld()
    await world.remove()
    world.jump('2095-04-05T00:00:00Z')
    world.answerWebhook = () => new Response(null, { status: 503 })
    expect(await world.act('restore')).toBe(200)
    expect([await world.ping(), world.backend.held.get('e').suspension]).toEqual([200, undefined])

    world.jump('2095-04-06T00:00:00Z')
    world.answerWebhook = () => new Response()
    await world.drain()
    expect(world.webhooks.at(-1).body).toMatchObject({
      action: 'resource.created',
      config: world.config,
      resource: { status: 'ready', organization_id: 'acme', user_id: 'user-1' },
    })
    await world.run(10 * DAY)
    expect([world.backend.held.has('e'), await world.april()]).toEqual([true, 100 + 2500])
    expect(world.notices.map(({ kind }) => kind)).toEqual(['deleted', 'all-clear'])
    await expectNoTableScans()
  })

  it('that Fly refuses keeps the data, charges nothing and alerts', async () => {
    const world = await createKeepingWorld()
    await world.remove()
    world.answerWebhook = () => new Response(null, { status: 409 })
    await world.act('restore')
    await world.run(10 * DAY)
    expect([world.backend.held.has('e'), await world.april()]).toEqual([true, 100])
    expect(world.alerts.map(({ kind }) => kind)).toContain('orphaned')
  })

  it("is not taken as accepted when Fly answers the deletion's late webhook", async () => {
    const world = await createKeepingWorld()
    world.answerWebhook = () => new Response(null, { status: 503 })
    await world.remove()
    await world.act('restore')
    world.answerWebhook = ({ body }) =>
      new Response(null, { status: body.action === 'resource.deleted' ? 200 : 409 })
    await world.run(DAY)
    expect(world.webhooks.filter(({ body }) => body.action === 'resource.deleted' && body.config)).toEqual([])
    expect([world.announced('e').at(-1), await world.april()]).toEqual(['resource.deleted', 100])
  })

  it("is not undone by resending the deletion's failed webhook", async () => {
    const world = await createKeepingWorld()
    world.answerWebhook = () => new Response(null, { status: 422 })
    await world.remove()
    world.answerWebhook = () => new Response()
    await world.act('restore')
    const [{ id }] = (await world.admin('GET', '/webhooks/failed')).body.items
    await world.admin('POST', `/webhooks/${id}/resend`)
    await world.drain()
    expect(world.announced('e')).not.toContain('resource.deleted')
  })

  it('brings back no token that was revoked, before the deletion or through its maker after it', async () => {
    const world = await createKeepingWorld()
    const browser = await signedIn(world)
    const asAdmin = { Origin: new URL(settings.PUBLIC_URL).origin }
    const path = '/v1/organizations/acme/tokens'
    const make = async (fields, headers = asAdmin) =>
      (await browser.request(path, { method: 'POST', headers, body: JSON.stringify(fields) })).body
    const revoke = ({ id }) => browser.request(`${path}/${id}`, { method: 'DELETE', headers: asAdmin })
    const deploy = { kind: 'deploy', resource_id: 'e' }
    const [maker, revoked, kept] = [await make({ kind: 'org' }), await make(deploy), await make(deploy)]
    const made = await make(deploy, { Authorization: maker.token })

    await revoke(revoked)
    await world.remove()
    await revoke(maker)
    await world.act('restore')
    const pings = [revoked, made, kept].map(({ token }) => world.ping(token.replace('FlyV1 ', '')))
    expect(await Promise.all(pings)).toEqual([401, 401, 200])
  })

  it("leaves the deletion's true-up as it was, and goes on metering", async () => {
    const world = await createKeepingWorld({ prorateIncluded: true }, 3000)
    await world.read(1000, 1)
    await world.remove()
    await world.run(3 * DAY)
    const before = await world.bill('to=2095-04-03')
    await world.act('restore')
    await world.read(5000)
    await world.run(3 * DAY)
    expect([before.totalCosts, await world.bill('to=2095-04-03'), world.alerts]).toEqual([1000, before, []])
    expect((await world.get('e')).usage.m.used).toBe(6000)
  })

  it("keeps the operator's suspension", async () => {
    const world = await createKeepingWorld()
    await world.admin('POST', '/resources/e/suspend', { reason: 'Abuse' })
    await world.remove()
    await world.act('restore')
    expect([await world.ping(), world.backend.held.get('e').suspension, await world.april()]).toEqual([
      403,
      'Abuse',
      100,
    ])
  })
})

it.each([-1, '7', Number.NaN, 366])('keepDeletedDays cannot be %j', async (keepDeletedDays) => {
  await expect(createWorld({ backend: fakeBackend({ keepDeletedDays }) })).rejects.toThrow('from 0 to 365')
})
