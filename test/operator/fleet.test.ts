// The operator's actions on one resource or many, and their audit log.
import { createHash } from 'node:crypto'
import { describe, expect, it } from 'vitest'
import { asOperator, signedIn } from '../support/browser.ts'
import { dump } from '../support/database.ts'
import { fakeBackend, pauseAt } from '../support/fake-backend.ts'
import { createFleet } from '../support/fleet.ts'
import { settings } from '../support/settings.ts'
import { DAY, MINUTE, SECOND } from '../support/world.ts'

async function setUp(size, members, options) {
  const notices = []
  const world = await createFleet(size, {
    backend: fakeBackend(members),
    notify: (notice) => notices.push(notice),
    ...options,
  })
  world.backend.held.clear()
  const progress = async ({ id }) => (await world.admin('GET', `/jobs/${id}`)).body
  return { world, notices, progress, reconciled: () => [...world.backend.held.keys()].sort() }
}

describe('a refresh', () => {
  it('of one failed resource is not a retry, which a backend may take as consent', async () => {
    const seen = []
    const { world } = await setUp(1, {
      converge: async ({ retries }) => seen.push(retries) && { status: 'error', message: 'No.' },
    })
    await world.admin('POST', '/resources/ext-0/refresh')
    await world.drain()
    expect([seen, (await world.admin('POST', '/resources/none/refresh')).status]).toEqual([[0, 0], 404])
  })

  it.each([
    [{ plan: 'large' }, ['ext-1']],
    [{ organization_id: 'org-2' }, ['ext-2']],
    [{ status: 'suspended' }, ['ext-0']],
    [{ status: 'ready', plan: 'small' }, ['ext-2']],
    [{}, ['ext-0', 'ext-1', 'ext-2']],
  ])('of %j reaches %j', async (filter, ids) => {
    const { world, progress, reconciled } = await setUp(4)
    await world.admin('POST', '/resources/ext-0/suspend', { reason: 'Abuse' })
    await world.fly('PATCH', '/extensions/ext-1', { plan: 'large' })
    await world.fly('DELETE', '/extensions/ext-3')
    await world.cleanUp()
    world.backend.held.clear()
    const { body: job } = await world.admin('POST', '/refresh', filter)
    await world.run(MINUTE)
    expect([reconciled(), await progress(job)]).toMatchObject([
      ids,
      { state: 'finished', total: ids.length, done: ids.length },
    ])
  })

  it('with a misspelt filter is refused, not applied to all', async () => {
    const { world } = await setUp(0)
    expect((await world.admin('POST', '/refresh', { plans: 'large' })).body.error).toContain(
      'takes only plan',
    )
  })

  it('never puts more than ten resources ahead of a new order, shows progress, and can be cancelled', async () => {
    const { world, progress, reconciled } = await setUp(35)
    const { body: job } = await world.admin('POST', '/refresh', {})
    // Only the job's own messages are delivered, as if the resource queue were slow.
    for (let turns = 0; turns < 5; turns++) {
      await world.settle()
      await world.consume(world.messages.filter(({ body }) => body.kind === 'fleet'))
      world.jump(SECOND)
    }
    expect(world.messages.filter(({ body }) => body.kind === 'resource')).toHaveLength(10)

    await world.run(SECOND)
    expect(await progress(job)).toMatchObject({ state: 'running', total: 35, done: 10 })
    await world.admin('DELETE', `/jobs/${job.id}`)
    await world.run(5 * MINUTE)
    expect([reconciled().length, (await progress(job)).state]).toEqual([20, 'cancelled'])
  })

  it('goes on after its messages are lost', async () => {
    const { world, reconciled } = await setUp(12)
    await world.admin('POST', '/refresh', {})
    await world.settle()
    world.messages = []
    await world.run(3 * MINUTE, MINUTE)
    expect(reconciled()).toHaveLength(12)
  })
})

describe('a move to another plan', () => {
  const onPlan = async (world, plan) =>
    (await world.admin('GET', `/resources?plan=${plan}`)).body.items.map(({ id }) => id)

  it('has a dry run that shows the counts and the difference, and changes nothing', async () => {
    const { world } = await setUp(2)
    await world.add('org-0', 2)
    const dryRun = async () =>
      (await world.admin('POST', '/plan-moves', { from: 'small', to: 'large', dry_run: true })).body
    expect(await dryRun()).toMatchObject({
      resources: 4,
      organizations: 2,
      monthly_cents_difference: 4 * 2100,
    })
    world.backend.plans.large.scope = 'organization'
    expect(await dryRun()).toMatchObject({ monthly_cents_before: 4000, monthly_cents_after: 2 * 3100 })
    await world.run(MINUTE)
    expect(await onPlan(world, 'large')).toEqual([])
  })

  it('of one resource tells its customer and Fly', async () => {
    const { world, notices } = await setUp(2)
    await world.admin('POST', '/resources/ext-1/plan', { plan: 'large' })
    await world.drain()
    expect([await onPlan(world, 'large'), world.webhooks.at(-1).body.resource.plan]).toEqual([
      ['ext-1'],
      'large',
    ])
    expect(notices).toMatchObject([
      { kind: 'plan-moved', text: expect.stringMatching(/Small \(\$10.00 a month\) to Large \(\$31.00/) },
    ])
  })

  it('of all on a plan that is no longer declared skips those that the backend refuses', async () => {
    const validate = ({ id }, { current }) =>
      current && id === 'ext-4' ? 'It holds too much data.' : undefined
    const { world, notices, progress } = await setUp(12, { validate })
    delete world.backend.plans.small
    const { job } = (await world.admin('POST', '/plan-moves', { from: 'small', to: 'large' })).body
    await world.run(MINUTE)
    expect(await progress(job)).toMatchObject({
      state: 'finished',
      done: 11,
      skipped: 1,
      last_error: 'ext-4: It holds too much data.',
    })
    expect([await onPlan(world, 'small'), notices.length]).toEqual([['ext-4'], 11])
  })

  it.each([
    [{ from: 'small', to: 'huge' }, 'must be one of: small, large, capped'],
    [{ from: 'smal', to: 'large' }, 'never been a plan smal'],
    [{ from: 'small', to: 'large', dryRun: true }, 'takes only from, to and dry_run'],
  ])('is refused for %j', async (body, error) => {
    const { world } = await setUp(0)
    expect((await world.admin('POST', '/plan-moves', body)).body.error).toContain(error)
  })

  it('is previewed in the console, and Settings says when a plan is retired', async () => {
    const { world } = await setUp(1)
    world.backend.plans.small.retired = true
    const customer = await signedIn(world, { 'org-0': 'admin' })
    expect((await customer.request('/dashboard/resources/ext-0/settings')).text).toContain(
      'This plan is retired',
    )
    const operator = await asOperator(world)
    expect((await operator.request('/admin/console/plan-moves?from=small&to=large')).text).toContain(
      '(+$21.00)',
    )
    await operator.post('/admin/console/plan-moves', { from: 'small', to: 'large' })
    await world.run(MINUTE)
    expect((await operator.request('/admin/console/fleet')).text).toMatch(
      /Move plan small to large.*1 done<.a> of 1/s,
    )
  })
})

describe("the operator's suspension", () => {
  it('is told to the backend, outlasts its ready and a PATCH, stops the charge, and ends', async () => {
    const { world, notices } = await setUp(1, {}, { now: '2095-04-01T00:00:00Z' })
    world.jump(3 * DAY)
    await world.admin('POST', '/resources/ext-0/suspend', { reason: 'Abuse was reported.' })
    await world.fly('PATCH', '/extensions/ext-0', { name: 'renamed' })
    await world.run(12 * DAY)
    expect(world.backend.held.get('ext-0').suspension).toBe('Abuse was reported.')
    expect(await world.get('ext-0')).toMatchObject({ status: 'error', error_message: 'Abuse was reported.' })
    expect(notices[0].kind).toBe('suspended')

    await world.admin('POST', '/resources/ext-0/resume')
    await world.drain()
    expect([world.backend.held.get('ext-0').suspension, world.announced('ext-0').at(-1)]).toEqual([
      undefined,
      'resource.updated ready',
    ])
    expect((await world.admin('POST', '/resources/ext-0/resume')).status).toBe(409)
    world.jump('2095-05-02')
    expect((await world.bill('to=2095-04-30', 'org-0')).totalCosts).toBe(600)
  })

  it('is not lifted by a step that was under way', async () => {
    const { world } = await setUp(1)
    const { reached, resume } = pauseAt(world.backend, 'converge')
    const refreshing = world.refresh('ext-0')
    await reached
    await world.admin('POST', '/resources/ext-0/suspend', { reason: 'Abuse' })
    resume()
    await refreshing
    expect((await world.get('ext-0')).status).toBe('error')
  })

  it('is shown as suspended in our own lists, and as an error only to Fly', async () => {
    const { world } = await setUp(1)
    await (await asOperator(world)).post('/admin/console/resources/ext-0/suspend', { reason: 'Abuse' })
    const customer = await signedIn(world, { 'org-0': 'admin' })
    const lists = [
      (await world.admin('GET', '/resources?status=suspended')).body.items,
      (await world.admin('GET', '/resources?status=error')).body.items,
      (await customer.request('/v1/organizations/org-0/resources')).body,
      (await world.fly('GET', '/organizations/org-0/extensions')).body,
    ]
    expect(lists.map((list) => list.map(({ status }) => status))).toEqual([
      ['suspended'],
      [],
      ['suspended'],
      ['error'],
    ])
    expect((await world.status()).resources).toMatchObject({ suspended: 1, error: 0 })
  })
})

describe('the audit log', () => {
  const fingerprint = (token) => createHash('sha256').update(token).digest('hex').slice(0, 8)
  const audit = async (world) => (await world.admin('GET', '/audit')).body.items

  it('says what was done, when, to what, how, and with which token', async () => {
    const other = 'another-admin-token-0123456789'
    const { world } = await setUp(1, {}, { env: { ADMIN_TOKEN: `${settings.ADMIN_TOKEN} ${other}` } })
    await world.admin('POST', '/resources/ext-0/suspend', { reason: 'Abuse' })
    await world.admin('DELETE', '/resources/none')
    const operator = await asOperator(world, other)
    await operator.post('/admin/console/resources/ext-0/resume')
    await world.settle()
    const [at, token] = [new Date().toISOString(), fingerprint(settings.ADMIN_TOKEN)]
    expect(await audit(world)).toEqual([
      {
        id: 4,
        at,
        action: 'resource.resume',
        target: 'ext-0',
        target_name: 'ext-0',
        via: 'console',
        token: fingerprint(other),
      },
      { id: 3, at, action: 'console.sign-in', via: 'console', token: fingerprint(other) },
      {
        id: 2,
        at,
        action: 'resource.delete',
        target: 'none',
        via: 'api',
        token,
        error: 'There is no such extension.',
      },
      {
        id: 1,
        at,
        action: 'resource.suspend',
        target: 'ext-0',
        target_name: 'ext-0',
        detail: 'Abuse',
        via: 'api',
        token,
      },
    ])
    expect((await operator.request('/admin/console/audit')).text).toContain('resource.suspend')
  })

  it('comes first, so nothing is done that cannot be logged', async () => {
    const { world } = await setUp(1)
    const before = await dump(['resources', 'credits'])
    world.db.around = (run, text) => (text.includes('INTO audit') ? Promise.reject(new Error('full')) : run())
    const replies = [
      await world.admin('DELETE', '/resources/ext-0'),
      await world.credit(100, 'c', before.resources[0].organization_id),
    ]
    expect(replies.map(({ status }) => status)).toEqual([500, 500])
    expect(await dump(['resources', 'credits'])).toEqual(before)
  })

  it('has an entry for every route of the API that changes something', async () => {
    const { world } = await setUp(1)
    const bodies = {
      suspend: { reason: 'Abuse' },
      rotate: { reason: 'Leak' },
      rotations: { reason: 'Leak' },
      '{resourceId}': { options: {} },
      imports: { resources: [] },
      plan: { plan: 'large' },
      'plan-moves': { from: 'small', to: 'large' },
      'usage-corrections': { id: 'c', day: '2095-03-10', meter: 'calls', total: 1, reason: 'Wrong' },
      confirm: { ids: ['ext-0'] },
      credits: { id: 'c', cents: 1, reason: 'Outage' },
      charges: { id: 'c', cents: 1, reason: 'Set-up' },
    }
    const { paths } = (await world.fetch('/openapi.json')).body
    const routes = Object.entries(paths).flatMap(([path, operations]) =>
      Object.keys(operations).map((method) => [method.toUpperCase(), path]),
    )
    const changes = routes.filter(([method, path]) => method !== 'GET' && path.startsWith('/admin'))
    for (const [method, path] of changes.sort().reverse()) {
      const before = (await audit(world)).length
      await world.admin(
        method,
        path.slice('/admin'.length).replace(/\{\w+\}/g, 'ext-0'),
        bodies[path.split('/').at(-1)] ?? {},
      )
      expect([method, path, (await audit(world)).length - before]).toEqual([method, path, 1])
    }
  })
})
