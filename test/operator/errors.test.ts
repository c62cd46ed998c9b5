// What the operator sees of the backend's errors, and is alerted of.
import { describe, expect, it } from 'vitest'
import { OperatorFault } from '../../src/public.ts'
import { asOperator } from '../support/browser.ts'
import { dump, rows } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createFleet } from '../support/fleet.ts'
import { order } from '../support/fly.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const down = (message) => () => Promise.reject(new Error(message))

describe("the backend's errors", () => {
  it('are grouped by message in the status and in Attention, until the step works again', async () => {
    const world = await createFleet(4)
    const { converge } = world.backend
    world.backend.converge = async ({ id }) => {
      throw id === 'ext-3'
        ? new OperatorFault('The key has expired')
        : new Error(`GET /projects/${id} answered 502`)
    }
    await world.refreshAll()
    expect((await world.status()).failing).toEqual([
      { error: 'GET /projects/{id} answered 502', count: 3, ids: ['ext-0', 'ext-1', 'ext-2'] },
      { error: 'The key has expired', count: 1, ids: ['ext-3'] },
    ])
    const operator = await asOperator(world)
    expect((await operator.request('/admin')).text).toMatch(/Backend errors \(2\).*answered 502/)
    expect((await operator.request('/admin/console/resources/ext-3')).text).toContain('The key has expired')

    const at = new Date().toISOString()
    world.backend.converge = converge
    await world.run(MINUTE)
    expect((await world.status()).failing).toBeUndefined()
    expect((await world.admin('GET', '/resources/ext-3')).body.errors).toEqual([
      { source: 'step', error: 'The key has expired', at },
    ])
  })

  it.each([undefined, null, {}, 'ready'])(
    'say what converge must return, if it returns %j',
    async (outcome) => {
      const world = await createFleet(1)
      world.backend.converge = async () => outcome
      await world.refreshAll()
      expect((await world.status()).failing[0].error).toContain('converge must return the status ready')
    },
  )

  it.each([undefined, {}, { config: 'KEY=1' }])(
    'say what is missing, if credentials returns %j',
    async (given) => {
      const world = await createFleet(0, { backend: fakeBackend({ credentials: () => given }) })
      expect((await world.fly('POST', '/extensions', order({ id: 'e' }))).status).toBe(500)
      await world.drain()
      expect((await world.status()).failing[0].error).toBe(
        'credentials: the backend must return an object with a config',
      )
    },
  )

  it('are stored without secrets', async () => {
    const backend = fakeBackend({ requires: ['VENDOR_KEY'] })
    const world = await createFleet(1, { backend, env: { VENDOR_KEY: 'vendor-key-1234' } })
    backend.converge = async ({ config, secrets }) => {
      throw new Error(`${config.FAKE_KEY} ${secrets.ROOT} vendor-key-1234\namqp://admin:hunter2@broker`)
    }
    await world.refreshAll()
    expect((await world.status()).failing[0].error).toBe(
      '[secret] [secret] [secret] amqp://admin:[secret]@broker',
    )
  })

  it('include a plan that was removed while an idle resource is on it', async () => {
    const world = await createFleet(1)
    delete world.backend.plans.small
    await world.run(3 * MINUTE, MINUTE)
    expect((await world.status()).failing).toMatchObject([
      { error: expect.stringContaining('the plan small'), ids: ['ext-0'] },
    ])
  })

  it('include a create that fails, also after its clean-up, until the POST succeeds', async () => {
    const world = await createFleet(0)
    const { create } = world.backend
    world.backend.create = down('ECONNREFUSED')
    await world.fly('POST', '/extensions', order({ id: 'e' }))
    await world.run(20 * MINUTE)
    expect((await world.status()).failing).toEqual([{ error: 'create: ECONNREFUSED', count: 1, ids: ['e'] }])
    world.backend.create = create
    await world.create({ id: 'e' })
    expect((await world.status()).failing).toBeUndefined()
  })

  it('include a validate that throws, which the customer is not told is our being busy', async () => {
    const world = await createFleet(0)
    world.backend.validate = down('Network connection lost.')
    const { body } = await world.fly('POST', '/extensions', order({ id: 'e' }))
    await world.settle()
    expect(body).toMatchObject({
      status: 500,
      error: 'The provider could not check this request. Try again.',
    })
    expect((await (await asOperator(world)).request('/admin/console/resources/e')).text).toContain(
      'validate: Network',
    )
  })
})

describe('alerts', () => {
  async function setUp(size, options) {
    const alerts = []
    const world = await createFleet(size, { name: 'Acme', alert: (alert) => alerts.push(alert), ...options })
    return { world, alerts, subjects: () => alerts.map(({ subject }) => subject) }
  }

  it('of an outage are one, a reminder a day, and one when it is over', async () => {
    const { world, alerts, subjects } = await setUp(3)
    const { converge } = world.backend
    world.backend.converge = down('broker unreachable')
    await world.refreshAll()
    await world.run(10 * MINUTE, MINUTE)
    expect(alerts).toMatchObject([{ kind: 'failing', text: expect.stringContaining('broker unreachable') }])
    for (let hours = 0; hours < 30; hours++) {
      world.jump(HOUR / 2)
      await world.drain()
      world.jump(HOUR / 2)
      await world.drain()
      await world.sweep()
    }
    world.backend.converge = converge
    await world.run(HOUR)
    expect(subjects()).toEqual([
      'Acme: the backend is failing for 3 resources',
      'Reminder: Acme: the backend is failing for 3 resources',
      'Resolved: Acme: the backend failing',
    ])
    expect(new Set(alerts.map(({ id }) => id)).size).toBe(3)
  })

  it('of 10,000 failing resources are one', async () => {
    const { world, subjects } = await setUp(0)
    await rows(
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
       INSERT INTO backend_errors SELECT 'ext-' || i, 'step', 'down: ext-' || i, ?1, ?1, ?2, ?2 FROM n`,
      Date.now(),
      Date.now() + DAY,
    )
    await world.run(10 * MINUTE, MINUTE)
    expect(subjects()).toEqual(['Acme: the backend is failing for at least 10,000 resources'])
    expect((await world.status()).failing).toMatchObject([{ error: 'down: {id}', count: 10_000 }])
  })

  it('of one failed order name their runbook, and do not hide an outage that follows', async () => {
    const alerts = []
    const world = await createFleet(2, { alert: (alert) => alerts.push(alert) })
    world.backend.create = down('no such team')
    await world.fly('POST', '/extensions', order({ id: 'refused' }))
    await world.run(5 * MINUTE)
    expect(alerts).toMatchObject([
      { kind: 'failed-requests', text: expect.stringMatching(/no such team.*"failed-requests" in docs/s) },
    ])
    world.backend.converge = down('the broker is down')
    await world.refreshAll()
    await world.run(5 * MINUTE)
    expect(alerts.map(({ kind }) => kind)).toEqual(['failed-requests', 'failing'])
  })

  it('are not sent for a step that fails once', async () => {
    const { world, alerts } = await setUp(1)
    const { converge } = world.backend
    world.backend.converge = down('blip')
    await world.refreshAll()
    await world.sweep()
    world.backend.converge = converge
    await world.run(HOUR)
    expect(alerts).toEqual([])
  })

  const causes = {
    'held-deletions': (world) => {
      world.backend.projects = []
      return world.refreshAll()
    },
    'clean-up': (world) => {
      world.backend.destroy = down('locked')
      return world.fly('DELETE', '/extensions/ext-0')
    },
    unbilled: (world) => {
      world.backend.usage = down('no counts')
      return world.fly('DELETE', '/extensions/ext-0')
    },
    orphaned: () => rows("UPDATE resources SET disowned_at = ? WHERE id = 'ext-0'", Date.now()),
    'failed-webhooks': (world) => {
      world.answerWebhook = () => new Response(null, { status: 422 })
      return world.fly('PATCH', '/extensions/ext-0', { name: 'renamed' })
    },
    'pending-webhooks': (world) => {
      world.answerWebhook = () => new Response(null, { status: 401 })
      return world.fly('PATCH', '/extensions/ext-0', { name: 'renamed' })
    },
    'failed-notices': async (world) => {
      await world.admin('POST', '/resources/ext-0/suspend', { reason: 'Abuse' })
      await rows("UPDATE notices SET state = 'failed', due_at = NULL")
    },
    'refused-requests': async (world) => {
      for (let count = 0; count < 10; count++)
        await world.fly('GET', '/extensions/ext-0', undefined, { secret: 'old' })
    },
    'internal-errors': async (world) => {
      await rows("UPDATE resources SET sealed_secrets = 'v1.damaged' WHERE id = 'ext-0'")
      await world.get('ext-0')
    },
  }

  it.each(Object.keys(causes))('tell of %s', async (kind) => {
    const { world, alerts } = await setUp(2)
    await causes[kind](world)
    await world.run(70 * MINUTE, 10 * MINUTE)
    expect(
      alerts.filter((alert) => alert.kind === kind && !alert.subject.startsWith('Resolved')),
    ).toHaveLength(1)
  })

  it('tell of a queue that is not running, without that queue', async () => {
    const { world, alerts } = await setUp(0)
    await world.create()
    for (let minutes = 0; minutes < 8; minutes++) {
      world.jump(MINUTE)
      await world.sweep()
    }
    expect(alerts.map(({ kind }) => kind)).toEqual(['overdue'])
  })

  it('are tried again under the same id, and never go to notify', async () => {
    const [tries, notices] = [[], []]
    const alert = ({ id }) => tries.push(id) === 1 && Promise.reject(new Error('mail is down'))
    const { world } = await setUp(2, { alert, notify: (notice) => notices.push(notice) })
    await causes['held-deletions'](world)
    await world.run(10 * MINUTE, MINUTE)
    expect([tries, notices]).toEqual([[tries[0], tries[0]], []])
    expect((await dump(['notices'])).notices).toMatchObject([{ state: 'delivered' }])
  })
})
